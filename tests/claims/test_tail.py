import numpy as np
import pytest
from cases import danish, few_claims, needs_real_data
from scipy import stats

import mdpdraw as md

SAMPLE = np.random.default_rng(1).pareto(2.5, 600)


@needs_real_data
def test_the_published_fit_to_the_danish_claims():
    """McNeil, Frey and Embrechts, Quantitative Risk Management."""
    fit = md.fit_tail(danish(), 10)
    figures = fit.shape, fit.shape_error, fit.scale, fit.scale_error
    assert [round(x, k) for x, k in zip(figures, (2, 2, 1, 1), strict=True)] == [0.5, 0.14, 7, 1.1]
    assert (fit.exceedances, fit.rate) == (109, danish().rate)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_the_fit_is_scipys_in_any_unit(unit):
    shape, _, scale = stats.genpareto.fit(SAMPLE[SAMPLE > 1] - 1, floc=0)
    fit = md.fit_tail(SAMPLE * unit, unit)
    assert (fit.shape, fit.scale / unit) == pytest.approx((shape, scale), 1e-3)


def test_a_larger_claim_counts_as_the_maximum():
    fit = md.fit_tail(SAMPLE, 1, maximum=(top := SAMPLE.max()))
    tail = stats.genpareto(fit.shape, 1, fit.scale).expect(lambda y: y, ub=top)
    tail += top * stats.genpareto(fit.shape, 1, fit.scale).sf(top)
    expected = SAMPLE[SAMPLE <= 1].sum() + fit.exceedances * tail
    assert md.CompoundPoisson(fit, 600).moments()[0] == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize(
    ("claims", "options", "cause"),
    [
        (SAMPLE, {"threshold": SAMPLE.max() * 0.9}, "too few claims"),
        (SAMPLE, {"maximum": 1}, "at least the largest claim"),
        ((1 + SAMPLE) ** 4, {}, "infinite mean"),
    ],
)
def test_refusals(claims, options, cause):
    with pytest.raises(md.InputError, match=cause):
        md.fit_tail(claims, **options)


def test_a_resample_with_an_infinite_mean_does_not_end_the_bootstrap():
    heavy = stats.pareto(1.1).ppf((np.arange(60) + 0.5) / 60)
    problem = few_claims(md.fit_tail(heavy, 3), threshold=100)
    assert problem.surplus.sizes.shape + problem.surplus.sizes.shape_error > 1
    values = md.bootstrap(problem, 1, resamples=12, rng=0).values
    assert ((values > 0) & (values <= 1 / (1 - problem.discount))).all()


def test_claims_at_a_policy_limit_get_a_notice():
    with pytest.warns(md.InputWarning, match="policy limit"):
        md.fit_tail(SAMPLE.clip(max=2), 1)
