import numpy as np
from cases import (
    CHANGES,
)


def test_breaks_are_found():
    np.testing.assert_allclose(CHANGES["undeclared"]["penalty"].breaks(), [-1, 0, 0.7], atol=1e-8)
