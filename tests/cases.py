"""Problems that the tests share."""

import json
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import mdpdraw as md
from mdpdraw_plugins.excess_of_loss import ExcessOfLoss

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
REFERENCE = {case["name"]: case for case in json.loads((DATA / "reference.json").read_text())}
CLAIMS = {case["name"]: case for case in json.loads((DATA / "claims.json").read_text())}
EXTENSIONS = {case["name"]: case for case in json.loads((DATA / "extensions.json").read_text())}
REAL = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL.is_dir(), reason="the real data are absent")

Z = np.array([0, 0.37, 1.9, 3.3, 4.6, 5, 5.2, 7.1, 30])
LAWS = {
    "poisson": md.Poisson(rate=2),
    "deterministic": md.Deterministic(interval=0.7),
    "gamma": md.Gamma(shape=2, rate=3),
    "empirical": md.Empirical([0.2, 0.45, 0.5, 0.9, 1.3]),
    "scipy": md.ScipyLaw(stats.lognorm(s=0.5, scale=0.6)),
}
ALGORITHMS = [md.ValueIteration(), md.PolicyIteration(), md.ModifiedPolicyIteration()]

SCENARIO = """\
threshold = 5
discount_rate = 0.3

[controls]
kind = "proportional"
eta = 3
theta = 4
sigma = 2

[inspection]
kind = "poisson"
rate = 5
"""


def paper(inspection=None, *, eta=3, theta=4, sigma=2, bounds=(0, 1), **changes):
    """The paper's problem, with changes."""
    cover = md.ProportionalReinsurance(eta=eta, theta=theta, sigma=sigma, bounds=bounds)
    settings = {"controls": cover, "threshold": 5, "discount_rate": 0.3} | changes
    return md.DrawdownProblem(inspection=inspection or md.Poisson(rate=5), **settings)


def reference_problem(case, controls=None):
    law = {key: value for key, value in case["inspection"].items() if key != "kind"}
    if case["inspection"]["kind"] == "scipy":
        inspection = md.ScipyLaw(getattr(stats, law["name"])(**law["parameters"]))
    else:
        inspection = getattr(md, case["inspection"]["kind"].title())(**law)
    if controls is None:
        cover = {key: value for key, value in case["controls"].items() if key != "kind"}
        controls = md.ProportionalReinsurance(**cover)
    return md.DrawdownProblem(
        controls=md.Menu(controls, case["menu"]) if "menu" in case else controls,
        inspection=inspection,
        threshold=case["threshold"],
        discount_rate=case["discount_rate"],
        cost_weight=case.get("cost_weight", 0),
    )


def extended_problem(case):
    """Return a problem of extensions.json."""

    def built(kind, **arguments):
        return getattr(md, kind.title())(**arguments)

    return attrs.evolve(
        reference_problem(case),
        penalty=built(**case.get("penalty", {"kind": "breach"})),
        inspection_above={z: built(**law) for z, law in case.get("inspection_above", [])},
    )


def on_claims(claims=None, claim_rate=40, **changes):
    """A problem with jumps, by default on exponential claims."""
    surplus = md.CompoundPoisson(stats.expon() if claims is None else claims, claim_rate)
    settings = {"inspection": md.Poisson(4), "threshold": 15, "discount_rate": 0.1} | changes
    settings.setdefault("controls", surplus.proportional(loading=0.2, reinsurer_loading=0.3))
    return md.DrawdownProblem(surplus=surplus, **settings)


def claims_problem(case):
    """Return a problem of claims.json. Those named after the Danish claims need the real data."""
    law, given = dict(case["inspection"]), case["claims"]
    terms = {key: case[key] for key in ("loading", "reinsurer_loading")}
    if "data" in given:
        claims = md.read_claims(REAL / given["data"]).within(1980, 1990)
    else:
        claims = getattr(stats, given["name"])(**given["parameters"])
    surplus = md.CompoundPoisson(claims, given.get("claim_rate"))
    layered = case["treaty"] == "excess_of_loss"
    controls = ExcessOfLoss(claims, **terms) if layered else surplus.proportional(**terms)
    if (kind := law.pop("kind")) == "empirical":
        with warnings.catch_warnings(action="ignore"):  # some days are listed twice
            inspection = md.read_schedule(REAL / law["data"], column="start")
    else:
        inspection = getattr(md, kind.title())(**law)
    return md.DrawdownProblem(
        surplus=surplus,
        controls=md.Menu(controls, case["menu"]) if "menu" in case else controls,
        inspection=inspection,
        **{key: case[key] for key in ("threshold", "discount_rate", "cost_weight")},
    )


def assert_matches(solution, case):
    np.testing.assert_allclose(solution.value(case["z"]), case["value"], 1e-6 + case["accuracy"])
    if "policy" in case:
        np.testing.assert_allclose(solution.policy(case["z"]), case["policy"], rtol=0, atol=3e-3)


def assert_agree(first, second, z=Z):
    """Two solutions of one problem must differ by no more than they say they may."""
    allowed = first.error_estimate + second.error_estimate
    np.testing.assert_allclose(first.value(z), second.value(z), rtol=allowed)


def assert_simulated(problem, solution, start, paths=40_000, policy=None):
    policy = solution if policy is None else policy
    result = md.simulate(problem, policy, start=start, paths=paths, rng=1)
    assert result.standard_error < 0.1 * result.mean
    assert abs(result.mean - solution.value(start)) < 3.5 * result.standard_error


class Tariff(md.ControlSpace):
    """Drift and volatility are straight lines between the given controls."""

    bounds = (0, 1)

    def __init__(self, knots, drifts, volatilities):
        self.knots, self.drifts, self.volatilities = knots, drifts, volatilities

    def drift(self, b):
        return np.interp(b, self.knots, self.drifts)

    def volatility(self, b):
        return np.interp(b, self.knots, self.volatilities)
