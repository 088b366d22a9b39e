"""An interval of controls, and the distances in it over which a cost changes its shape."""

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from mdpdraw.controls.base import ControlSpace, motion
from mdpdraw.controls.survey import corners, evenly
from mdpdraw.numerics.arrays import TINY, BoolArray, FloatArray

_SHARES = np.array([0, 0.025, 0.05, 0.09, 0.15, 0.23, 0.33, 0.45, 0.58, 0.72, 0.86, 1])


@attrs.frozen(eq=False)
class Terrain:
    knots: FloatArray  # the bounds, and the corners between them
    grid: FloatArray  # of the global scan, with all knots
    steps: FloatArray  # about from each of those controls to its nearest neighbour
    doubling: FloatArray  # the distance from each knot over which its volatility about doubles
    sharp: FloatArray  # the bounds at which the drift or the volatility has no derivative

    @classmethod
    def of(cls, space: ControlSpace, *specials: float) -> Self:
        """Each of the `specials` replaces the inner control of the grid that is nearest to it."""
        ends, bends = np.array(space.bounds, dtype=np.float64), corners(space)
        knots = np.union1d(ends, bends)
        volatility = motion(space, knots)[1]
        # The cost changes fastest where the volatility is least.
        even = evenly(space, _SHARES if volatility[0] <= volatility[-1] else 1 - _SHARES[::-1])
        even[[0, -1]] = ends
        gaps = np.diff(even)
        steps = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        inward = (even[[1, -2]] - ends) * np.array([[0], [1e-6], [1e-3]])
        at, near, further = np.array(motion(space, ends + inward)).swapaxes(0, 1)
        smooth = np.isclose(1e3 * (near - at), further - at, 0.05, 1e-9 * np.abs(at)).all(axis=0)
        inner = even[1:-1].copy()
        for special in specials:
            if ends[0] < special < ends[1]:
                inner[np.abs(inner - special).argmin()] = special
        apart = (np.abs(inner - bends[:, None]) > 0.3 * steps[1:-1]).all(axis=0)
        grid = np.union1d(knots, inner[apart])
        rises = np.pad(np.abs(np.diff(motion(space, grid)[1])) / np.diff(grid), 1)
        rise = np.maximum(rises[:-1], rises[1:])[np.searchsorted(grid, knots)]
        doubling = volatility / np.maximum(rise, 1e-9 * volatility / np.ptp(ends) + TINY)
        return cls(knots, grid, np.interp(grid, even, steps), doubling, ends[~smooth])

    @cached_property
    def riskless(self) -> FloatArray:
        """The knots without volatility."""
        return np.asarray(self.knots[self.doubling == 0])

    @cached_property
    def _calm(self) -> list[list[float]]:
        """Each knot whose volatility doubles within a step or two, with that distance."""
        return list(np.c_[self.knots, self.doubling][self.doubling < 2 * self.steps.max()].tolist())

    def graded(self) -> Self:
        """Return the terrain with more controls in its grid, beside each knot of little risk."""
        at = np.searchsorted(self.grid, self.knots)
        apart = self.grid.take([at - 1, at + 1], mode="clip") - self.knots
        added = (self.knots + np.multiply.outer([0.45, 0.15], apart))[:, abs(apart) > self.doubling]
        grid = np.union1d(self.grid, added)
        return attrs.evolve(self, grid=grid, steps=self.spacing(grid))

    def segment(self, b: FloatArray, upper: BoolArray | bool) -> tuple[FloatArray, FloatArray]:
        """Return the knots around `b`. At a corner, `upper` chooses the segment above it."""
        end = np.searchsorted(self.knots, np.where(upper, np.nextafter(b, np.inf), b))
        end = np.clip(end, 1, len(self.knots) - 1)
        return self.knots[end - 1], self.knots[end]

    def spacing(self, b: FloatArray) -> FloatArray:
        return np.asarray(np.interp(b, self.grid, self.steps))

    def scale(self, b: FloatArray) -> FloatArray:
        """Return the distance within which two controls lie in one dip of the cost."""
        scale = self.spacing(b)
        for knot, doubling in self._calm:
            scale = np.minimum(scale, 0.7 * (np.abs(b - knot) + doubling))
        return scale

    def reach(self, b: FloatArray) -> FloatArray:
        """Return the distance over which the cost is near a parabola."""
        reach = self.scale(b)
        for bound in self.sharp:
            reach = np.minimum(reach, 3 * np.abs(b - bound) + 1e-6 * np.ptp(self.grid))
        return reach

    def distinct(self, tracks: FloatArray, within: float) -> FloatArray:
        """Drop each track that is `within` so many scales of an earlier one. NaN goes last."""
        tracks, scale = tracks.copy(), within * self.scale(tracks)
        for k in range(1, tracks.shape[1]):
            near = np.abs(tracks[:, :k] - tracks[:, k, None]) <= scale[:, k, None]
            tracks[near.any(axis=1), k] = np.nan
        order = np.argsort(np.isnan(tracks), axis=1, kind="stable")
        return np.take_along_axis(tracks, order, axis=1)

    def leaps(self, z: FloatArray, b: FloatArray) -> BoolArray:
        """Find the steps between nodes that are far steeper than their neighbours, or zigzag."""
        change, width = np.diff(b), np.diff(z)
        slope = change / np.maximum(width, 1e-100)
        # Between the two nodes at one edge, a slope is noise, and no measure for another.
        beside = np.pad(slope * (width > 2 * np.spacing(z[:, 1:])), [(0, 0), (1, 1)])
        large = np.abs(change) / (self.scale(np.maximum(b[:, :-1], b[:, 1:])) + TINY)
        along = np.array([beside[:, :-2], beside[:, 2:]]) * np.sign(change)
        steep = np.abs(slope) > 2 * along.max(axis=0)
        return np.asarray((steep & (large > 0.05)) | ((along.min(axis=0) <= 0) & (large > 1)))
