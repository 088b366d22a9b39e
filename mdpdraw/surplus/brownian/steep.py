"""The chance of a fall at slopes too steep to tabulate, which come of nearly full cover.

The motion then passes a depth a at nearly the time a / |slope|. Given the standard normal
y = (|slope| T - a) / sqrt(T), that time t(y) is known, and integration by parts in T gives

    falling:  E[O(t(y))]
    rising:   exp(-2 a slope) E[-O(t(y)) y / sqrt(y^2 + 4 a slope)]

where O is the discounted chance that the gap outlasts a time. The expectation is over y.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import hermite_e, legendre

from mdpdraw.numerics.arrays import HUGE, TINY, FloatArray

_REACH = 6.5  # the size of y past which the normal law counts for nothing
_HERMITE, _LEGENDRE = hermite_e.hermegauss(5), legendre.leggauss(18)


def steep_scaled_log_fall(
    outlasting: Callable[[FloatArray], FloatArray],
    corners: FloatArray,
    depth: FloatArray,
    slope: FloatArray,
) -> FloatArray:
    """Return what `sums.scaled_log_fall` does, for a density with ascending `corners`."""
    speed = np.abs(slope)
    # The integrand has a kink at the corner on either side.
    before = np.searchsorted(corners, depth / speed)
    around = np.r_[TINY, corners, HUGE][np.array([before, before + 1])]
    kinks = (speed * around - depth) / np.sqrt(around)
    near = (np.abs(kinks) < _REACH).any(axis=0)
    cuts = np.sort(kinks[:, near].clip(-_REACH, _REACH), axis=0)
    cuts = np.pad(cuts, [(1, 1), (0, 0)], constant_values=(-_REACH, _REACH))
    piece, point = np.nonzero(np.diff(cuts, axis=0))
    half, owner = (cuts[piece + 1, point] - cuts[piece, point]) / 2, np.flatnonzero(near)[point]
    y = cuts[piece, point] + half * (_LEGENDRE[0][:, None] + 1)
    weights = half * _LEGENDRE[1][:, None] * np.exp(-(y**2) / 2)
    sums = (weights * _integrand(outlasting, depth[owner], slope[owner], y)).sum(axis=0)

    chances = np.empty(len(depth))
    chances[near] = np.bincount(point, sums) / np.bincount(point, weights.sum(axis=0))
    smooth = _integrand(outlasting, depth[~near], slope[~near], _HERMITE[0][:, None])
    chances[~near] = _HERMITE[1] @ smooth / _HERMITE[1].sum()
    return np.asarray(np.log(np.maximum(chances, TINY)))


def _integrand(
    outlasting: Callable[[FloatArray], FloatArray],
    depth: FloatArray,
    slope: FloatArray,
    y: FloatArray,
) -> FloatArray:
    speed = np.abs(slope)
    root = np.sqrt(y**2 + 4 * depth * speed)
    later = outlasting(((y + root) / (2 * speed)) ** 2)
    if not (rising := slope > 0).any():
        return later
    # The odd factor has the mean 0, so a constant may be taken off, and its rounding with it.
    return np.where(rising, (outlasting(depth / speed) - later) * y / (root + TINY), later)
