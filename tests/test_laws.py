from itertools import pairwise

import numpy as np
import pytest
from cases import LAWS, Z, assert_agree, assert_simulated, paper
from joblib import parallel_config
from scipy import integrate, stats

import mdpdraw as md


class Quantiles(md.InspectionLaw):
    def __init__(self, function):
        self.function = function

    def quantile(self, p):
        return self.function(p)


@pytest.mark.parametrize(("shape", "expected"), [(0.2, 0.832553), (148, 0.741043)])
def test_laplace_transform_of_extreme_gammas(shape, expected):
    for law in md.Gamma(shape=shape, rate=shape), md.ScipyLaw(stats.gamma(shape, scale=1 / shape)):
        assert law.laplace(0.3) == pytest.approx(expected, abs=1e-6)
        assert law.laplace(0.3) == pytest.approx((1 + 0.3 / shape) ** -shape, rel=1e-11)


@pytest.mark.parametrize(
    "law", [stats.gamma(0.4), stats.lognorm(1), stats.uniform(0.5, 0.2), stats.lomax(0.9)]
)
@pytest.mark.parametrize(("drift", "volatility"), [(3, 2), (-0.4, 0.3), (-1, 0.01), (-1, 0)])
def test_numerical_kernel_against_direct_integration(law, drift, volatility):
    kernel = md.ScipyLaw(law).discounted_kernel(0.3, 1e-9)
    for x in 0.2, 1.1, 1.6:

        def integrand(t, x=x):
            at = md.DrawdownDistribution(drift=drift, volatility=volatility, start=1, time=t)
            return np.exp(-0.3 * t) * at.sf(x) * law.pdf(t)

        cuts = np.unique(
            np.clip([0, 1e-3, 0.08, 0.1, 0.12, 0.55, 0.6, 0.65, 3, 120], *law.support())
        )
        exact = sum(integrate.quad(integrand, a, b, epsabs=1e-12)[0] for a, b in pairwise(cuts))
        found = kernel.survival(*(np.array([float(a)]) for a in (x, 1, drift, volatility)))
        assert found[0] == pytest.approx(exact, abs=2e-8)


@pytest.mark.parametrize("volatility", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("start", [0, 1])
def test_nearly_full_cover_makes_a_step_for_each_gap(volatility, start):
    gaps = np.linspace(0.2, 1.4, 9)
    x = start + (gaps[:, None] + volatility * np.linspace(-6, 9, 7)).ravel()
    laws = (
        md.DrawdownDistribution(drift=-1, volatility=volatility, start=start, time=t) for t in gaps
    )
    exact = np.exp(-0.3 * gaps) @ [law.sf(x) for law in laws] / 9
    arguments = (np.array([float(a)]) for a in (start, -1, volatility))
    found = md.Empirical(gaps).discounted_kernel(0.3, 1e-9).survival(x, *arguments)
    np.testing.assert_allclose(found, exact, 1e-7)


@pytest.mark.parametrize("slope", [1e4, 1e6, 1e8])
def test_nearly_full_cover_rounds_off_the_end_of_a_uniform_law(slope):
    # At the longest gap, 1, the chance is the density there times E[max(W(1), 0)] / slope.
    kernel = md.ScipyLaw(stats.uniform(0.5, 0.5)).discounted_kernel(0.3, 1e-9)
    found = np.exp(kernel.log_fall(np.array([slope]), np.array([-slope])))
    assert found[0] == pytest.approx(2 * np.exp(-0.3) / np.sqrt(2 * np.pi) / slope, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, {"theta": 3.3, "threshold": 8}, {"discount_rate": 3}])
def test_gamma_of_shape_one_is_poisson(changes):
    gamma, poisson = md.Gamma(shape=1, rate=2), md.Poisson(rate=2)
    assert_agree(md.solve(paper(gamma, **changes)), md.solve(paper(poisson, **changes)))


def test_one_empirical_gap_is_deterministic():
    assert_agree(md.solve(paper(md.Empirical([0.7, 0.7]))), md.solve(paper(md.Deterministic(0.7))))


def test_atoms_given_only_by_quantiles():
    law = Quantiles(lambda p: np.where(p <= 0.3, 0.25, 1.0))
    assert_agree(md.solve(paper(law)), md.solve(paper(md.Empirical([0.25, 1], [3, 7]))))


def test_too_many_atoms_in_quantiles_name_the_override():
    with pytest.raises(md.InputError, match="point_masses"):
        md.solve(paper(Quantiles(lambda p: np.ceil(p * 5000) / 5000 + np.ceil(p**2 * 777))))


def test_infinite_mean():
    law = Quantiles(stats.lomax(0.9).ppf)
    assert law.mean() == np.inf
    assert Quantiles(stats.lomax(1.5).ppf).mean() == pytest.approx(2, rel=1e-4)
    problem = paper(law, theta=6)
    assert_simulated(problem, md.solve(problem), 4.5)


def test_ten_thousand_gaps_approach_their_law():
    gaps = stats.gamma(2, scale=0.25).ppf((np.arange(10_000) + 0.5) / 10_000)
    many, exact = (md.solve(paper(law)) for law in (md.Empirical(gaps), md.Gamma(shape=2, rate=4)))
    np.testing.assert_allclose(many.value(Z), exact.value(Z), 2e-4)


def test_newer_scipy_random_variables():
    newer = md.ScipyLaw(stats.make_distribution(stats.gamma)(a=2.0) / 3)
    assert newer.mean() == pytest.approx(2 / 3)
    (solution,) = md.sweep([paper(newer)], n_jobs=2)
    assert_agree(solution, md.solve(paper(LAWS["gamma"])))


def test_a_law_with_a_lambda_on_two_processes():
    problem = paper(Quantiles(lambda p: 0.2 + p**2), threshold=150)  # large enough for two chunks
    alone = md.solve(problem, rtol=1e-4)
    with parallel_config(backend="loky"):
        shared = md.solve(problem, rtol=1e-4, n_jobs=2)
    np.testing.assert_allclose(shared.value(Z), alone.value(Z), 1e-10)


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: md.Poisson(rate=0), "rate"),
        (lambda: md.Poisson(rate="5"), "rate"),
        (lambda: md.Deterministic(np.inf), "interval"),
        (lambda: md.Gamma(shape=np.nan, rate=1), "shape"),
        (lambda: md.Empirical([]), "intervals"),
        (lambda: md.Empirical([1, 0]), "intervals"),
        (lambda: md.Empirical([1, -2]), "intervals"),
        (lambda: md.Empirical([1, 2], [1]), "weights"),
        (lambda: md.ScipyLaw(stats.norm(10, 1)), "above 0"),
        (lambda: md.ScipyLaw(stats.gamma), "parameters"),
        (lambda: md.ScipyLaw(stats.gamma(-1)), "parameters"),
        (lambda: md.solve(paper(Quantiles(stats.norm(1).ppf))), "above 0"),
        (lambda: md.solve(paper(Quantiles(lambda p: 2 - p))), "must not decrease"),
    ],
)
def test_refusals(make, word):
    with pytest.raises(md.InputError, match=word):
        make()


@pytest.mark.parametrize("route", ["cdf", "pdf"])
@pytest.mark.parametrize(
    "law", [stats.gamma(0.5), stats.lognorm(0.1, scale=1e-2), stats.uniform(0.4, 1), stats.lomax(3)]
)
def test_laws_from_a_cdf_or_a_density(law, route):
    ours, theirs = getattr(md.InspectionLaw, f"from_{route}")(getattr(law, route)), md.ScipyLaw(law)
    p = np.array([1e-4, 0.3, 0.9, 0.9999])
    np.testing.assert_allclose(ours.quantile(p), law.ppf(p), 1e-7)
    assert_agree(
        md.solve(paper(ours, theta=6), rtol=1e-5), md.solve(paper(theirs, theta=6), rtol=1e-5)
    )


def test_a_cdf_with_an_atom():
    law = md.InspectionLaw.from_cdf(lambda t: np.where(t < 1, 1 - np.exp(-2 * t), 1))
    md.testing.check_inspection_law(law)
    assert law.quantile(np.array([0.9])) == 1
    assert law.mean() == pytest.approx(-np.expm1(-2) / 2)


@pytest.mark.parametrize(
    ("route", "function", "cause"),
    [
        ("cdf", lambda t: np.minimum(t, 1) - 0.2 * ((t > 0.4) & (t < 0.5)), "must not fall"),
        ("cdf", lambda t: 0.9 * (1 - np.exp(-t)), "reach 1"),
        ("cdf", lambda t: t, "reach 1"),
        ("cdf", lambda t: np.exp(-t), "must not fall"),
        ("cdf", lambda t: min(t, 1), "array"),
        ("pdf", lambda t: 2 * np.exp(-t), "mass of 1"),
        ("pdf", lambda t: np.exp(-t) * (2 - t), "negative"),
    ],
)
def test_functions_that_are_no_law(route, function, cause):
    with pytest.raises(md.InputError, match=cause):
        getattr(md.InspectionLaw, f"from_{route}")(function)
