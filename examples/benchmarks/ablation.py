"""Switch off each safeguard of the Brownian method in turn, and solve the problem that needs it.

Usage: python examples/benchmarks/ablation.py [SAFEGUARDS]
"""

import sys
import time
from functools import partial
from unittest import mock

import numpy as np
import speed
from error_study import true_error
from harness import header, row
from joblib import Parallel, delayed
from random_problems import brownian, cheap
from scipy import stats

import mdpdraw as md
from mdpdraw.discretization.panels import first_mesh, refine, search
from mdpdraw_plugins.excess_of_loss import ExcessOfLoss


class Tariff(md.ControlSpace):
    """Drift and volatility are straight lines between three controls."""

    bounds = (0, 1)

    def __init__(self, middle, drifts, volatilities):
        self.knots, self.drifts, self.volatilities = [0, middle, 1], drifts, volatilities

    def drift(self, b):
        return np.interp(b, self.knots, self.drifts)

    def volatility(self, b):
        return np.interp(b, self.knots, self.volatilities)


def paper(law, theta=4, levels=None, controls=None, threshold=5, rate=0.3):
    cover = controls or md.ProportionalReinsurance(eta=3, theta=theta, sigma=2)
    cover = cover if levels is None else md.Menu(cover, levels)
    return md.DrawdownProblem(
        controls=cover, inspection=law, threshold=threshold, discount_rate=rate
    )


def problem_of(name):
    """Return the problem, and the rule if it is to be evaluated. "21:73" is a seed and a number."""
    if ":" in name:
        *family, seed, number = name.replace(":", " ").split()
        return (cheap if family else brownian)(int(seed), int(number)), None
    fixed = md.Deterministic
    layer = ExcessOfLoss(stats.lognorm(1), claim_rate=10, loading=0.3, reinsurer_loading=0.45)
    return {
        "threshold 10,000": (paper(md.Poisson(5), threshold=1e4), None),
        "full cover twice": (
            paper(fixed(1), controls=Tariff(0.5, [-0.2, 3, -0.2], [0, 2, 0])),
            None,
        ),
        "full cover inside": (
            paper(fixed(1), controls=Tariff(0.2, [-1, -0.2, 3], [0.5, 0, 2])),
            None,
        ),
        "one jump": (paper(fixed(0.4), theta=5, rate=4), None),
        "excess of loss": (paper(fixed(0.5), controls=layer, threshold=25), None),
        "all or nothing, 3.15": (paper(fixed(0.25), 3.15, [0, 1]), None),
        "all or nothing, 3.3": (paper(fixed(0.2), 3.3, [0, 1]), None),
        "Lomax gaps": (paper(md.ScipyLaw(stats.lomax(1.5, scale=0.1)), rate=0.02), None),
        "gamma, shape 30,000": (paper(md.Gamma(shape=3e4, rate=7.5e4), 5, rate=4), None),
        "always full cover": (paper(fixed(0.25)), 0.0),
        "a ramp from full cover": (paper(fixed(0.3)), lambda z: np.clip((z - 2) / 3, 0, 1)),
        "a band of full cover": (
            paper(md.Empirical([0.3, 0.5])),
            lambda z: np.where((z > 1) & (z < 4.6), 0.0, 0.8),
        ),
        **{key: (paper(law()), None) for key, law in speed.LAWS.items()},
    }[name]


def nothing(*_):
    return np.empty(0)


# What each does, the name that is replaced, its replacement, and the problem.
SAFEGUARDS = [
    ("put the image of a jump a hair to its right", "riskless._HAIR", 0, "always full cover"),
    ("follow a jump to its images", "riskless._MOST_IMAGES", 0, "always full cover"),
    ("follow a corner to its images", "riskless.Calmest.missing_corners", nothing, "a ramp from full cover"),
    ("start with an edge where full cover stops being safe", "riskless.Calmest.last_safe", nothing, "one jump"),
    ("let an edge give way to a jump", "refine.with_jumps", lambda e, j, _, i: refine.with_cuts(e, j, i), "all or nothing, 3.15"),
    ("add only the largest jumps at a time", "review._JUMPS_AT_ONCE", 10**6, "0:57"),
    ("scan only some nodes", "search._STRIDE", 1, "threshold 10,000"),
    ("scan more closely beside the least risk", "survey._ALIKE", -1, "cheap 777:117"),
    ("start with the steepest control", "first_mesh.steepest_control", first_mesh.far_control, "21:22"),
    ("try a little risk beside full cover", "search._LITTLE", 1e9, "full cover inside"),
    ("try full cover at the end of a descent", "knots.Axis.riskless_beside", lambda *_: (np.empty(0, int), np.empty(0)), "cheap 777:49"),
    ("take short steps under little risk", "knots._NEAR_KNOT", 1e9, "one jump"),
    ("take short steps beside a singular bound", "knots._NEAR_SINGULAR", 1e9, "excess of loss"),
    ("lengthen steps that gain", "minimize._MOST_SPANS", 1, "cheap 777:79"),
    ("trust a short Newton step", "minimize._CUBIC", 1e9, "weekly"),
    ("descend on the fine cost under little risk", "knots.Axis.is_calm", lambda _, b: b < -np.inf, "21:141"),
    ("price close minima again", "search._UNSURE", 0, "full cover twice"),
    ("keep the control on a tie", "search._TIE", 0, "full cover twice"),
    ("offer a control to the next nodes", "search.leaps", lambda _, z, b: np.diff(z) < 0, "21:73"),
    ("descend a little from an offer", "search._TRIAL_STEPS", 0, "21:73"),
    ("offer to several nodes at once", "search._OFFERED", 1, "21:9"),
    ("search again before accepting a mesh", "review.missed_minima", lambda *_: (np.empty(0), 0), "cheap 777:79 at 1e-3"),
    ("search beside the images of edges", "riskless.Calmest.beside_images", nothing, "cheap 777:79 at 1e-3"),
    ("ask for a ridge at a switch", "switches._ridges", lambda a, _, z, b: search.leaps(a, z, b), "cheap 777:11"),
    ("follow both branches to a switch", "switches.descents", lambda *a: search.Candidates(a[3], a[4], a[4]), "cheap 777:74"),
    ("locate a switch twice", "switches._CLOSER", 0, "cheap 777:74"),
    ("grade a panel towards a singular end", "refine._LOPSIDED", 1e99, "cheap 777:109"),
    ("cut what such grading leaves", "refine._FEW_RUNGS", 99, "cheap 777:79"),
    ("grade panels towards a cusp", "first_mesh.towards_cusp", nothing, "gamma, shape 0.5"),
    ("cut a very poor panel in three or four", "refine._PARTS", np.inf, "cheap 777:79"),
    ("halve a panel that its corner cannot explain", "refine._EXPLAINED", 1e99, "21:69"),
    ("move an edge to a corner nearby", "refine._NEARBY", 0, "all or nothing, 3.3"),
    ("merge panels that are not needed", "refine._SPARE", 0, "all or nothing, 3.3"),
    ("lower the degree on a crowded mesh", "refine._LEAST_DEGREE", 99, "a band of full cover"),
    ("cut differently once refinement stalls", "review._UNCHANGED", 0, "full cover twice at 1e-5"),
    ("tighten a quadrature whose errors add up", "setup.Setup.tightened", lambda own, _: own, "0:86"),
    ("give a poor control fewer digits", "expectation._BOUND", 1e300, "0:14"),
    ("grade the quadrature towards z", "expectation._TOWARDS_CUSP", 0.5, "gamma, shape 0.5"),
    ("cut the quadrature at sharp fronts", "kernel._MOST_FRONTS", 0, "0:125"),
    ("do so sooner if they are few", "kernel.SHARP_FEW", 40, "0:125 at 1e-7"),
    ("tabulate negligible chances roughly", "fall_table._SLACK", 1e9, "Lomax gaps"),
    ("scale the table by the long gaps", "numerical_kernel._LONG_GAPS", 1e9, "Lomax gaps"),
    ("tabulate further for a narrow law", "numerical_kernel._NARROW", 1e-9, "gamma, shape 30,000"),
    ("leave out a reflection that is out of reach", "numerical_kernel._UNREFLECTED", 1e99, "cheap 777:11"),
]  # fmt: skip
PACKAGES = {
    "minimize": "numerics",
    "survey": "controls",
    **dict.fromkeys(["kernel", "fall_table", "numerical_kernel"], "surplus.brownian"),
}


def attempt(name, rtol):
    """Return the solution, or the best that was reached, and the least seconds that it took."""
    (problem, rule), seconds = problem_of(name), []
    solver = md.solve if rule is None else partial(md.evaluate, policy=rule)
    while len(seconds) < 5 and sum(seconds) < 1:
        started = time.process_time()
        try:
            solution = solver(problem, rtol=rtol)
        except md.ConvergenceError as error:
            solution = error.solution
        seconds.append(time.process_time() - started)
    return solution, min(seconds)


def full_name(target):
    return f"mdpdraw.{PACKAGES.get(target.split('.')[0], 'discretization.panels')}.{target}"


def outcome(target, replacement, name):
    name, _, tolerance = name.partition(" at ")
    rtol = float(tolerance or 1e-6)
    intact, usual = attempt(name, rtol)
    with mock.patch(full_name(target), replacement):
        without, seconds = attempt(name, rtol)
    if (
        error := true_error(without, intact, rtol)
    ) > without.error_estimate + intact.error_estimate:
        return f"off by {error:.0e}, past its estimate"
    if without.error_estimate > max(intact.error_estimate, rtol):
        return f"stops at {without.error_estimate:.0e}"
    return f"{seconds / usual:.1f} times as long"


def main(count=None):
    chosen = SAFEGUARDS[:count]
    outcomes = Parallel(n_jobs=-1)(delayed(outcome)(*one[1:]) for one in chosen)
    header("Safeguard", "Name", "Problem", "Without it")
    for (what, target, _, name), found in zip(chosen, outcomes, strict=True):
        row(what, f"`{target}`", name, found)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
