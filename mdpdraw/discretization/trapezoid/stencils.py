"""One control's transitions on a uniform grid, held in a few vectors and never as a matrix.

Values have one more entry than the grid has nodes: the bound, which holds past its end.
"""

from itertools import pairwise
from typing import Protocol, Self

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.surplus.brownian import formulas
from mdpdraw.surplus.brownian.kernel import Kernel


class Stencil(Protocol):
    def expect(self, values: FloatArray, rows: slice) -> FloatArray:
        """Return the discounted expected next value from each node in `rows`."""

    def weights(self, rows: IntArray) -> FloatArray:
        """Return the discounted chances of each next state, a row for each node in `rows`."""


def stencil(kernel: Kernel, nodes: FloatArray, drift: float, volatility: float) -> Stencil:
    if volatility == 0 and np.isclose(kernel.atoms[1].sum(), kernel.discount, rtol=1e-7, atol=0):
        return Shift.of(kernel, nodes, drift)
    return CellAverage.of(kernel, nodes, drift, volatility)


@attrs.frozen(eq=False)
class ByRung:
    """A stencil for each rung of a ladder, and the rung of each node."""

    stencils: list[Stencil]
    rungs: IntArray

    def expect(self, values: FloatArray, rows: slice) -> FloatArray:
        bounds = np.searchsorted(self.rungs, np.arange(len(self.stencils) + 1))
        parts = zip(
            self.stencils, pairwise(bounds.clip(rows.start, rows.stop).tolist()), strict=True
        )
        return np.concatenate([one.expect(values, slice(a, b)) for one, (a, b) in parts if a < b])

    def weights(self, rows: IntArray) -> FloatArray:
        """The `rows` ascend."""
        own = (rows[self.rungs[rows] == rung] for rung in range(len(self.stencils)))
        return np.vstack([one.weights(at) for one, at in zip(self.stencils, own, strict=True)])


@attrs.frozen(eq=False)
class CellAverage:
    """Each cell's chance is shared equally by its two ends.

    The chance of exceeding node j from node i is `direct[j - i + n]` plus
    `by_row[i] * reflected[i + j] * by_column[j]`: Toeplitz plus scaled Hankel.
    """

    discount: float
    direct: FloatArray
    reflected: FloatArray
    by_row: FloatArray
    by_column: FloatArray

    @classmethod
    def of(cls, kernel: Kernel, nodes: FloatArray, drift: float, volatility: float) -> Self:
        moves, ones = np.r_[-nodes[:0:-1], nodes], np.ones_like(nodes)
        mu, s = np.array([drift]), np.array([volatility])
        if volatility == 0:
            direct = kernel.survival(moves + nodes[-1], nodes[-1:], mu, s)
            return cls(kernel.discount, direct, np.zeros_like(moves), ones, ones)
        direct = np.exp(kernel.log_fall(moves / s, mu / s))
        sums = np.r_[nodes, nodes[-1] + nodes[1:]]
        log_rise = kernel.log_fall(sums / s, -mu / s)
        # Split the factor of reflection so that no part of it exceeds 1.
        shrinking = np.exp(formulas.log_reflection(nodes, np.abs(mu), s))
        if drift >= 0:
            return cls(kernel.discount, direct, np.exp(log_rise), ones, shrinking)
        reflected = np.exp(np.minimum(log_rise + formulas.log_reflection(sums, mu, s), 0))
        return cls(kernel.discount, direct, reflected, shrinking, ones)

    def expect(self, values: FloatArray, rows: slice) -> FloatArray:
        # Summed by parts, so that no term is negative and tiny values keep their digits.
        cells = np.append((values[:-2] + values[1:-1]) / 2, values[-1])
        steps, n = np.diff(cells), len(cells) - 1
        direct = np.correlate(self.direct[n + 2 - rows.stop : 2 * n + 1 - rows.start], steps)
        scaled = steps * self.by_column[1:]
        reflected = np.correlate(self.reflected[rows.start + 1 : rows.stop + n], scaled)
        return np.asarray(self.discount * cells[0] + direct[::-1] + self.by_row[rows] * reflected)

    def weights(self, rows: IntArray) -> FloatArray:
        size = len(self.by_row)
        above = sliding_window_view(self.reflected, size)[rows] * self.by_column
        above *= self.by_row[rows, None]
        above += sliding_window_view(self.direct, size)[size - 1 - rows]
        above[:, 0] = self.discount
        halves = np.maximum(above[:, :-1] - above[:, 1:], 0) / 2
        weights = np.zeros((len(rows), size + 1))
        weights[:, :-2] = halves
        weights[:, 1:-1] += halves
        weights[:, -1] = above[:, -1]
        return weights


@attrs.frozen(eq=False)
class Shift:
    """Without volatility each gap moves the drawdown to one point, which is read off the grid."""

    size: int
    offsets: IntArray
    chances: FloatArray

    @classmethod
    def of(cls, kernel: Kernel, nodes: FloatArray, drift: float) -> Self:
        times, weights = kernel.atoms
        moves = np.round(np.clip(-drift * times / nodes[1], -len(nodes), len(nodes)), 9)
        whole, part = np.floor(moves).astype(np.intp), moves % 1
        offsets, index = np.unique(np.r_[whole, whole + 1], return_inverse=True)
        chances = np.bincount(index, np.r_[weights * (1 - part), weights * part])
        return cls(len(nodes), offsets, chances * kernel.discount / chances.sum())

    def expect(self, values: FloatArray, rows: slice) -> FloatArray:
        return values[self._targets(np.arange(rows.start, rows.stop))] @ self.chances

    def weights(self, rows: IntArray) -> FloatArray:
        weights = np.zeros((len(rows), self.size + 1))
        np.add.at(weights, (np.arange(len(rows))[:, None], self._targets(rows)), self.chances)
        return weights

    def _targets(self, rows: IntArray) -> IntArray:
        return np.asarray(np.clip(rows[:, None] + self.offsets, 0, self.size))
