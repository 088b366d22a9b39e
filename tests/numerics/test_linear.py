import numpy as np
import pytest

from mdpdraw.numerics.linear import geometric_sum


@pytest.mark.parametrize(("size", "width"), [(60, 60), (1200, 5)], ids=["dense", "sparse"])
def test_a_geometric_sum_keeps_the_digits_of_tiny_entries(size, width):
    rng, index = np.random.default_rng(0), np.arange(size)
    apart, exact = index[:, None] - index, np.exp(-400 * index / size)
    matrix = (
        rng.random((size, size)) * (np.abs(apart) < width) * np.minimum(exact[:, None] / exact, 1)
    )
    matrix *= 0.9 / np.maximum(matrix.sum(axis=1), matrix @ exact / exact)[:, None]
    np.testing.assert_allclose(geometric_sum(matrix, exact - matrix @ exact), exact, 1e-12)
