import numpy as np
import pytest

from mdpdraw.numerics.quadrature import lobatto, lobatto_error


def test_lobatto_rules_are_exact_and_know_when_they_are_not():
    x, w = lobatto(10)
    assert w @ x**17 == pytest.approx(1 / 18)
    for f, exact in (np.abs(x - 0.37), 0.2669), (np.exp(30 * x), np.expm1(30) / 30):
        assert lobatto_error((w * f)[:, None]) > 0.1 * abs(w @ f - exact)
    assert lobatto_error((w * np.exp(x))[:, None]) < 1e-13
