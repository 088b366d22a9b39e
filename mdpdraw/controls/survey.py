"""Questions about any control space, answered by sampling it."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdpdraw.controls.base import ControlSpace, drift_of, motion, volatility_of
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import HUGE, TINY, FloatArray, floats, require

# Even steps, and ever smaller ones towards each end, where a control of wide range often acts.
_NEAR = np.geomspace(1e-9, 0.03, 64)
_SHARES = np.unique(np.r_[np.linspace(0, 1, 257), _NEAR, 1 - _NEAR])
_ZOOMS, _ZOOM_POINTS = 4, 33  # each narrows the search for a least score 16 times
_IDLE = 1e-3  # the weight of b itself in the length of the curve, which may stand still
_MOST_CORNERS = 12
_CORNER_POINTS = 1025  # between which corners are looked for
_SHARP, _STANDS_OUT = 1e-4, 3.0  # a corner's turn: at least, and over the turns two steps away
# Zooms, each by 4, that find a corner to rounding; and that after which its turn is measured.
_CORNER_ZOOMS, _MEASURED = 26, 6
_AT_BOUND, _ROUNDING = 1e-9, 1e-13  # of the range: within which a corner is a bound, and is known


def finite_levels(controls: ControlSpace) -> FloatArray | None:
    """Return the allowed controls, ascending, unless they fill an interval."""
    name = type(controls).__name__
    bounds = floats(controls.bounds, f"{name}.bounds")
    if bounds.shape != (2,) or bounds[0] > bounds[1]:
        raise InputError(f"{name}.bounds must be (low, high), not {controls.bounds!r}")
    levels = controls.allowed_levels()
    if levels is not None:
        return np.unique(floats(levels, f"{name}.allowed_levels()"))
    return bounds[:1] if bounds[0] == bounds[1] else None


def require_allowed(controls: ControlSpace, b: FloatArray, name: str) -> None:
    low, high = controls.bounds
    require(b, (low <= b) & (b <= high), f"{name} must lie between {low:g} and {high:g}")
    levels = controls.allowed_levels()
    if levels is not None:
        require(b, np.isin(b, levels), f"{name} must be one of {np.asarray(levels).tolist()}")


def samples(controls: ControlSpace) -> FloatArray:
    """Return a few hundred controls that cover the space, or all its levels."""
    levels = finite_levels(controls)
    if levels is not None:
        return levels
    low, high = controls.bounds
    return np.unique(np.clip(low * (1 - _SHARES) + high * _SHARES, low, high))


def least(controls: ControlSpace, score: Callable[[FloatArray], FloatArray]) -> float:
    """Return the control with the least `score`."""
    b = samples(controls)
    for _ in range(0 if finite_levels(controls) is not None else _ZOOMS):
        at = int(np.argmin(score(b)))
        b = np.linspace(b[max(at - 1, 0)], b[min(at + 1, len(b) - 1)], _ZOOM_POINTS)
    return float(b[np.argmin(score(b))])


def most_profitable(controls: ControlSpace) -> float:
    """Return the control with the largest drift: no cover, in reinsurance."""
    return least(controls, lambda b: -drift_of(controls, b))


def evenly(controls: ControlSpace, shares: FloatArray) -> FloatArray:
    """Return the controls at `shares` of the way along the curve of drift against volatility."""
    b = samples(controls)
    curve = drift_of(controls, b), np.nan_to_num(volatility_of(controls, b), posinf=0)
    drift, volatility = (np.diff(a) / max(np.ptp(a), TINY) for a in curve)
    length = np.cumsum(np.r_[0, np.hypot(drift, volatility) + _IDLE * np.diff(b) / np.ptp(b)])
    return np.asarray(np.interp(shares * length[-1], length, b))


def representatives(controls: ControlSpace, count: int) -> FloatArray:
    """Return about `count` controls that are spread over the space, its bounds among them."""
    levels = finite_levels(controls)
    if levels is None:
        return evenly(controls, np.linspace(0, 1, count))
    return np.unique(levels[np.linspace(0, len(levels) - 1, count).round().astype(np.intp)])


def corners(controls: ControlSpace) -> FloatArray:
    """Return the inner controls at which the drift or the volatility turns most sharply."""
    b = evenly(controls, np.linspace(0, 1, _CORNER_POINTS))
    spans = np.ptp(motion(controls, b), axis=1)[:, None, None] + TINY

    def turns(b: FloatArray) -> FloatArray:
        slopes = np.diff(motion(controls, b)) / spans / np.maximum(np.diff(b), HUGE**-2)
        size = np.abs(slopes).sum(axis=0)
        return np.asarray(np.abs(np.diff(slopes)).sum(axis=0) / (size[:, 1:] + size[:, :-1] + TINY))

    # A smooth curve turns by a like amount at each step. A corner's turn is shared by two.
    (turn,) = turns(b[None])
    around = sliding_window_view(np.pad(turn, 2, mode="edge"), 5)
    peak = (around.argmax(axis=1) == 2) & (turn > _SHARP + _STANDS_OUT * around[:, ::4].min(axis=1))
    at = np.flatnonzero(peak)
    at = at[np.argsort(-turn[at])[: 4 * _MOST_CORNERS]]
    left, right, sharpness = b[at], b[at + 2], np.zeros(len(at))
    for zoom in range(_CORNER_ZOOMS if len(at) else 0):
        points = np.linspace(left, right, 9, axis=1)
        turn = turns(points)
        sharpness = turn.max(axis=1) if zoom == _MEASURED else sharpness
        first = np.abs(np.diff(motion(controls, points) / spans, 2)).sum(axis=0).argmax(axis=1)
        left, right = points[np.arange(len(at)), [first, first + 2]]
    inner = (left - b[0] > _AT_BOUND * np.ptp(b)) & (b[-1] - right > _AT_BOUND * np.ptp(b))
    found = left[inner & (sharpness > _SHARP)][:_MOST_CORNERS, None]
    # Where the volatility touches 0, take a control at which it counts as 0.
    nearby = found + _ROUNDING * np.ptp(b) * np.array([0, -0.1, 0.1, -1, 1])
    choice = (motion(controls, nearby)[1] == 0).argmax(axis=1)
    return np.unique(nearby[np.arange(len(found)), choice])
