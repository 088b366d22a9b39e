"""The controls as the search sees them: a few to scan, and the stretches between its knots."""

from typing import Self

import attrs
import numpy as np

from mdpdraw.controls.base import ControlSpace, motion
from mdpdraw.controls.survey import corners, evenly, finite_levels
from mdpdraw.numerics.arrays import TINY, BoolArray, FloatArray

# The scan, as shares of the way from the least volatility, near which a cost changes fastest.
_SHARES = np.array([0, 0.025, 0.06, 0.12, 0.2, 0.32, 0.46, 0.62, 0.8, 1])
_SCANNED_LEVELS = 12  # of a longer menu; a walk finds those between
# A search stops this share of the range short of a riskless control. Any nearer, and the cusp
# beside a jump of the value grows sharp enough to show the rounding of z.
_NEAREST = 1e-8
_NEAR_KNOT = 0.7  # the scale beside a knot of little risk, over the distance to it
_NEAR_SINGULAR = 3.0  # the same, beside a bound at which the volatility has no derivative


@attrs.frozen(eq=False)
class Axis:
    """`knots` are the bounds and the corners between them, or all the levels of a menu."""

    grid: FloatArray
    knots: FloatArray
    finite: bool
    doubling: FloatArray  # the distance from each knot over which its volatility doubles
    singular: FloatArray  # the bounds at which the volatility has no derivative

    @classmethod
    def of(cls, space: ControlSpace) -> Self:
        if (levels := finite_levels(space)) is not None:
            spread = (
                np.searchsorted(levels, evenly(space, _SHARES))
                if len(levels) > _SCANNED_LEVELS
                else slice(None)
            )
            return cls(np.unique(levels[spread]), levels, True, np.empty(0), np.empty(0))
        bounds, bends = np.array(space.bounds, dtype=np.float64), corners(space)
        knots = np.union1d(bounds, bends)
        volatility = motion(space, knots)[1]
        inner = evenly(space, _SHARES if volatility[0] <= volatility[-1] else 1 - _SHARES[::-1])[
            1:-1
        ]
        grid = np.union1d(
            knots, inner[(np.abs(inner - bends[:, None]) > 0.01 * np.ptp(bounds)).all(axis=0)]
        )
        rises = np.pad(np.abs(np.diff(motion(space, grid)[1])) / np.diff(grid), 1)
        rise = np.maximum(rises[:-1], rises[1:])[np.searchsorted(grid, knots)]
        doubling = volatility / np.maximum(rise, volatility / np.ptp(bounds) + TINY)
        return cls(
            grid, knots, False, doubling, bounds[~_has_derivative(space, bounds, grid[[1, -2]])]
        )

    @property
    def riskless(self) -> FloatArray:
        """The knots of an interval that have no volatility. The cost may jump on leaving one."""
        return self.knots[np.flatnonzero(self.doubling == 0)]

    def nearest(self, b: FloatArray) -> FloatArray:
        """Return the allowed controls that are nearest to `b`."""
        if self.finite:
            return self.knots[np.searchsorted((self.knots[:-1] + self.knots[1:]) / 2, b)]
        return b.clip(self.knots[0], self.knots[-1])

    def position(self, b: FloatArray) -> FloatArray:
        """Return `b` in steps of the scan."""
        return np.interp(b, self.grid, np.arange(len(self.grid)))

    def scale(self, b: FloatArray) -> FloatArray:
        """Return the distance over which the cost is near a parabola."""
        if self.finite:
            return np.zeros(b.shape)
        scale = np.interp(b, (self.grid[:-1] + self.grid[1:]) / 2, np.diff(self.grid))
        for knot, doubling in zip(self.knots, self.doubling, strict=True):
            scale = np.minimum(scale, _NEAR_KNOT * (np.abs(b - knot) + doubling))
        for bound in self.singular:
            scale = np.minimum(scale, _NEAR_SINGULAR * np.abs(b - bound) + 1e-6 * np.ptp(self.grid))
        return np.asarray(scale)

    def is_calm(self, b: FloatArray) -> BoolArray:
        """Mark the controls whose volatility is under that at the scan's first step from a knot."""
        distances = np.abs(b[:, None] - self.knots) + self.doubling
        return np.asarray(distances.min(axis=1) < _SHARES[1] * np.ptp(self.grid))

    def stretch(self, b: FloatArray, upper: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Return the limits of a descent from `b`. At a knot, `upper` chooses the side above it."""
        end = np.searchsorted(self.knots, np.where(upper, np.nextafter(b, np.inf), b))
        end = np.clip(end, 1, len(self.knots) - 1)
        inset = _NEAREST * np.ptp(self.grid) * (self.doubling == 0)
        return (self.knots + inset)[end - 1], (self.knots - inset)[end]


def _has_derivative(space: ControlSpace, bounds: FloatArray, inner: FloatArray) -> BoolArray:
    """Compare the slopes of the drift and the volatility over two tiny steps from each bound."""
    steps = (inner - bounds) * np.array([[0], [1e-6], [1e-3]])
    at, near, further = np.array(motion(space, bounds + steps)).swapaxes(0, 1)
    return np.asarray(
        np.isclose(1e3 * (near - at), further - at, 0.05, 1e-9 * np.abs(at)).all(axis=0)
    )
