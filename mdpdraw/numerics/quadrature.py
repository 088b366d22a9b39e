"""Gauss-Lobatto rules, and the error of one from its own samples."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from mdpdraw.numerics.arrays import TINY, FloatArray

_INSET = 1e-9  # of the two end points, so that they keep off a step at the end of an interval
# The error over the last coefficients, once they have decayed: in general, and at a corner.
_SMOOTH, _CORNER = 0.2, 15.0


@cache
def lobatto(size: int) -> tuple[FloatArray, FloatArray]:
    """Return the points of [0, 1], and their weights."""
    last = legendre.Legendre.basis(size - 1)
    nodes = np.concatenate([[-1.0], np.sort(last.deriv().roots().real), [1.0]])
    return ((nodes + 1) / 2).clip(_INSET, 1 - _INSET), 1 / (size * (size - 1) * last(nodes) ** 2)


def lobatto_error(terms: FloatArray) -> FloatArray:
    """Return the error of the sum of each column of weighted samples.

    The integrand's Legendre coefficients are extrapolated to the first degree that the rule misses.
    """
    spectrum = np.abs(_spectrum(len(terms)) @ terms)
    middle, last = spectrum[0] + spectrum[1], spectrum[2] + spectrum[3]
    decay = last / (np.maximum(middle, last) + TINY)
    return np.asarray(last * decay * np.sqrt(decay) * (_SMOOTH + _CORNER * decay))


@cache
def _spectrum(size: int) -> FloatArray:
    """Return the map from weighted samples to two middle and two last Legendre coefficients."""
    points, weights = lobatto(size)
    inverse = np.linalg.inv(legendre.legvander(2 * points - 1, size - 1)) / (2 * weights)
    return np.asarray(inverse[[size // 2 - 2, size // 2 - 1, -2, -1]])
