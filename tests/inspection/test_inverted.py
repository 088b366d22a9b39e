import numpy as np
import pytest
from cases import assert_agree, paper
from scipy import stats

import mdpdraw as md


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
