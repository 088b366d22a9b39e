"""Functions of one variable that are known only at a few levels, a row of a table for each."""

from typing import Self

import attrs
import numpy as np

from mdpdraw.numerics.arrays import BoolArray, FloatArray, IntArray

# A parabola through positive values can dip below 0. Its vertex is believed only if the three
# values bend by less than this share of the middle one.
_MOST_BEND = 0.5
_SAMPLES = np.linspace(-1, 1, 17)  # of a span, in the search for what its parabola may hide


@attrs.frozen(eq=False)
class Levels:
    """Ascending `points`, between which the functions are not defined."""

    points: FloatArray

    def stencil(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the levels that give the value at each `x`, and their weights, a row an x."""
        return self.nearest(x)[:, None], np.ones((len(x), 1))

    def nearest(self, x: FloatArray) -> IntArray:
        return np.searchsorted((self.points[:-1] + self.points[1:]) / 2, x)

    def at(self, table: FloatArray, x: FloatArray) -> FloatArray:
        """Return each row's function at its own `x`."""
        index, weights = self.stencil(x)
        return np.asarray((np.take_along_axis(table, index, axis=1) * weights).sum(axis=1))

    def argmin(self, table: FloatArray) -> FloatArray:
        """Return the point at which each row's function is least."""
        return np.asarray(self.points[table.argmin(axis=1)])

    def errors(self, table: FloatArray, x: FloatArray | None) -> FloatArray:
        """Return what each span may add to the error at `x`, or with None to that of the minimum.

        The result has a row for each function, and a column for each span.
        """
        return np.zeros((len(table), 0))

    def refined(self, spans: BoolArray) -> Self:
        """Return the levels with the marked spans halved."""
        return self


@attrs.frozen(eq=False)
class Parabolas(Levels):
    """Two or more spans, each with a parabola through its two ends and its middle."""

    @classmethod
    def between(cls, ends: FloatArray) -> Self:
        return cls(np.sort(np.r_[ends, (ends[:-1] + ends[1:]) / 2]))

    def stencil(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        span, t = self._locate(x)
        weights = np.c_[t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2]
        return 2 * span[:, None] + np.arange(3), weights

    def argmin(self, table: FloatArray) -> FloatArray:
        middle, slope, bend = _coefficients(table)
        inside = (np.abs(slope) < bend) & (bend < _MOST_BEND * np.abs(middle))
        t = np.where(inside, -slope / np.where(inside, bend, 1), 0)
        values = np.c_[table, middle + slope * t / 2]
        vertices = self.points[1::2] + t * np.diff(self.points)[::2]
        points = np.c_[np.broadcast_to(self.points, table.shape), vertices]
        return np.asarray(points[np.arange(len(table)), values.argmin(axis=1)])

    def errors(self, table: FloatArray, x: FloatArray | None) -> FloatArray:
        cubic = self._cubic_terms(table)
        if x is not None:
            span, t = self._locate(x)
            return np.asarray(cubic * np.abs(t**3 - t)[:, None] * np.eye(cubic.shape[1])[span])
        middle, slope, bend, cubic = (a[..., None] for a in (*_coefficients(table), cubic))
        t = _SAMPLES
        lowest = (middle + slope * t + bend * t**2 / 2 - cubic * np.abs(t**3 - t)).min(axis=2)
        # Where the values grow by orders of magnitude a parabola dips, but the function does not.
        least = self.at(table, self.argmin(table))[:, None]
        corners = np.minimum(np.minimum(table[:, :-1:2], table[:, 2::2]), table[:, 1::2])
        return np.asarray(np.maximum(least - np.maximum(lowest, (1 - _MOST_BEND) * corners), 0))

    def refined(self, spans: BoolArray) -> Self:
        quarters = (self.points[:-1] + self.points[1:]) / 2
        return type(self)(np.sort(np.r_[self.points, quarters[spans.repeat(2)]]))

    def _locate(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        span = np.searchsorted(self.points[2:-1:2], x)
        left, right = self.points[2 * span], self.points[2 * span + 2]
        return span, (2 * x - left - right) / (right - left)

    def _cubic_terms(self, table: FloatArray) -> FloatArray:
        """Return the size of the term in t^3 - t on each span, from the levels on either side."""
        x = self.points
        for order in 1, 2, 3:
            table = np.diff(table) / (x[order:] - x[:-order])
        padded = np.pad(np.abs(table), [(0, 0), (1, 1)], mode="edge")
        return np.asarray((padded[:, ::2] + padded[:, 1::2]) / 2 * np.diff(x)[::2] ** 3)


def _coefficients(table: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the value and two derivatives of each parabola at its middle, for t in [-1, 1]."""
    left, middle, right = table[:, :-1:2], table[:, 1::2], table[:, 2::2]
    return middle, (right - left) / 2, left - 2 * middle + right
