import numpy as np
import pytest
from scipy import stats

from mdpdraw.claims.sizes import sizes_of


@pytest.mark.parametrize(
    ("claims", "mean", "square"),
    [
        (stats.expon(), 1, 2),
        (stats.lomax(1.2), 5, None),
        (stats.lognorm(1), np.exp(0.5), np.exp(2)),
        (np.arange(1.0, 50_001), 25_000.5, 50_001 * 100_001 / 6),
    ],
)
def test_atoms_keep_the_moments(claims, mean, square):
    amounts, chances = sizes_of(claims).atoms(2000)
    assert len(amounts) < 2010
    assert chances @ amounts == pytest.approx(mean, rel=1e-6)
    assert square is None or chances @ amounts**2 == pytest.approx(square, rel=1e-6)
