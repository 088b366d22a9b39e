"""The discounted expected value at the next inspection, for one value function.

With l the discount factor and S(x) the discounted chance that the next drawdown exceeds x,

    E[exp(-rT) v(next)] = l v(z) + integral of K(x) dv(x),    K(x) = S(x) - l [x < z].

K vanishes away from z, and a constant is carried over exactly, however rough the quadrature.
"""

from functools import cache, cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.polynomial import legendre

from mdpdraw.controls.base import motion
from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.inspection.kernel import Kernel
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import TINY, FloatArray, IntArray
from mdpdraw.numerics.chunks import chunks
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem

_CUTS_AT_ONCE = 60_000
_PIECES_A_ROW = 400  # the budget for one round of halving
_ATOM_CUTS = 64


class Accuracy(NamedTuple):
    kernel: Kernel
    points: int  # on each piece
    rtol: float  # of one expectation, relative to v(z)
    rounds: int  # of halving, at most


class _Pieces(NamedTuple):
    """Quadrature points, one piece a column. A piece lies in one panel, on one side of z."""

    row: IntArray
    panel: IntArray
    x: FloatArray
    t: FloatArray  # x in the panel's own coordinate
    below: FloatArray  # l on the left of z, else 0
    weights: FloatArray  # for an integral over t
    dv: FloatArray  # the weights times dv/dt
    kernel: FloatArray


@attrs.frozen(eq=False)
class Expectation:
    problem: DrawdownProblem
    mesh: Mesh
    curve: Piecewise
    accuracy: Accuracy

    def tolerance(self, z: FloatArray) -> FloatArray:
        return self.accuracy.rtol * np.exp(np.interp(z, *self._log_values))

    def balanced(self, z: FloatArray, values: FloatArray) -> FloatArray:
        """Return the cost at which the Bellman equation holds, given the `values` at `z`."""
        problem = self.problem
        return np.asarray((1 - problem.discount) * (values - FLOOR) - (z > problem.threshold))

    def __call__(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the price of `b` plus the expectation, less l v(z), which no control changes.

        `b` has a column for each z. Its further rows are controls close to the first, and share
        its quadrature points, so that differences between them are smooth.
        """
        parts = chunks(len(z), 1 + _CUTS_AT_ONCE // (self.mesh.panels + 20))
        return np.hstack([self._changes(z[part], b[:, part]) for part in parts])

    def moments(self, z: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the expectation of each Chebyshev polynomial of each panel, and unresolved error.

        The axes are z, panel and degree.
        """
        mesh, size = self.mesh, self.mesh.degree + 1
        edges, degrees = mesh.all_edges, np.arange(size)
        drift, volatility = motion(self.problem.controls, b)
        pieces, unresolved = self._pieces(z, drift, volatility)

        sums = np.zeros((size, len(pieces.row)))
        current, previous, twice = pieces.kernel * pieces.weights, np.zeros(1), 2 * pieces.t
        for k in range(1, size):  # the derivative of T_k is k U_(k-1)
            sums[k] = k * current.sum(axis=0)
            current, previous = twice * current - previous, current
        shape = len(z), len(edges) - 1, size
        index = (pieces.row * shape[1] + pieces.panel) * size + degrees[:, None]
        flat = np.bincount(index.ravel(), sums.ravel(), np.prod(shape).item())
        moments = flat.astype(np.float64, copy=False).reshape(shape)

        at_edges = self._at_edges(edges[1:-1], z, drift, volatility).T[..., None]
        moments[:, 1:] += at_edges * (-1.0) ** degrees
        moments[:, :-1] -= at_edges
        own = mesh.panel_of(z)
        angle = np.arccos(chebyshev.local(z, edges[own], edges[own + 1]))
        moments[np.arange(len(z)), own] += self.problem.discount * np.cos(angle[:, None] * degrees)
        return moments, unresolved

    def _changes(self, z: FloatArray, b: FloatArray) -> FloatArray:
        drift, volatility = motion(self.problem.controls, b)
        pieces, _ = self._pieces(z, drift[0], volatility[0])
        terms = np.einsum("ij,ij->j", pieces.kernel, pieces.dv)
        sums = np.tile(np.bincount(pieces.row, terms, len(z)).astype(np.float64), (len(b), 1))
        if len(b) > 1:
            # A slope in b needs half the digits of a cost, so a piece counts as unchanged if it is
            # all but sure to be reached, or not to be.
            doubt = np.abs(pieces.kernel * (self.problem.discount - np.abs(pieces.kernel)))
            sizes = np.einsum("ij,ij->j", doubt, np.abs(pieces.dv))
            least = 0.01 * self.accuracy.rtol**0.5 * np.bincount(pieces.row, sizes, len(z))
            large = np.flatnonzero(sizes > least[pieces.row])
            row, x, dv = pieces.row[large], pieces.x[:, large], pieces.dv[:, large]
            others = self._survival(x, z[row], drift[1:, None, row], volatility[1:, None, row])
            changes = np.einsum("kij,ij->kj", others - pieces.below[large], dv) - terms[large]
            sums[1:] += [np.bincount(row, change, len(z)) for change in changes]
        edges, sizes = self.jumps
        jumps = sizes @ self._at_edges(edges, z, drift[:, None], volatility[:, None])
        return np.asarray(sums + jumps + self.problem.cover_cost(b))

    def _survival(
        self, x: FloatArray, z: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        if self.mesh.slack and not volatility.all():
            z = np.where(volatility == 0, self.mesh.riskless_start(z), z)
        return self.accuracy.kernel.survival(x, z, drift, volatility)

    def _at_edges(
        self, edges: FloatArray, z: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        x = edges[:, None]
        return self._survival(x, z, drift, volatility) - self.accuracy.kernel.discount * (x < z)

    def _cut(
        self, z: FloatArray, drift: FloatArray, volatility: FloatArray, tolerance: FloatArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Cut at edges, at z and at the kernel's landmarks. Keep the pieces that matter."""
        kernel, edges = self.accuracy.kernel, self.mesh.all_edges
        moves = [np.zeros((len(z), 1)), kernel._landmarks(drift, volatility)]
        if self.mesh.slack and not volatility.all():
            steps = -drift[:, None] * kernel._heaviest(_ATOM_CUTS)[0]
            steps += (self.mesh.riskless_start(z) - z)[:, None]
            moves.append(steps * (volatility == 0)[:, None])
        own = np.clip(z[:, None] + np.hstack(moves), 0, edges[-1])
        cuts = np.sort(np.hstack([own, np.broadcast_to(edges, (len(z), len(edges)))]), axis=1)
        row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        left, right, start = cuts[row, column], cuts[row, column + 1], z[row]
        panel, below = self.mesh.panel_of(right), left < start
        # K is monotone on each side of z, and so is largest at the nearer end of a piece.
        near = self._survival(np.where(below, right, left), start, drift[row], volatility[row])
        largest = np.abs(near - kernel.discount * below) * self._peaks[panel]
        keep = np.flatnonzero(largest >= 0.1 * tolerance[row])
        return row[keep], panel[keep], left[keep], right[keep]

    def _pieces(
        self, z: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> tuple[_Pieces, FloatArray]:
        """Halve pieces until each is integrated to the tolerance. Also return the error left."""
        tolerance = self.tolerance(z)
        row, panel, left, right = self._cut(z, drift, volatility, tolerance)
        found: list[_Pieces] = []
        while True:
            pieces = self._sample(row, panel, left, right, z[row], drift[row], volatility[row])
            error = _quadrature_error(pieces.kernel * pieces.dv)
            excused = self._roughness[panel] * np.abs(pieces.kernel[0] + pieces.kernel[-1])
            rough = np.flatnonzero(error > tolerance[row] + excused)
            found.append(pieces)
            spent = len(found) > self.accuracy.rounds or len(rough) > _PIECES_A_ROW * len(z)
            if spent or not len(rough):
                break
            pieces.dv[:, rough] = pieces.weights[:, rough] = 0
            row, panel, left, right = row[rough], panel[rough], left[rough], right[rough]
            # The kernel may have a cusp at z, so close in on it faster.
            share = np.where(left == z[row], 0.2, np.where(right == z[row], 0.8, 0.5))
            middle = left + share * (right - left)
            row, panel = np.concatenate([row, row]), np.concatenate([panel, panel])
            left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        unresolved = np.bincount(row[rough], error[rough], len(z)).astype(np.float64)
        if len(found) > 1:
            pieces = _Pieces(
                *(np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
            )
        return pieces, unresolved

    def _sample(
        self,
        row: IntArray,
        panel: IntArray,
        left: FloatArray,
        right: FloatArray,
        z: FloatArray,
        drift: FloatArray,
        volatility: FloatArray,
    ) -> _Pieces:
        unit, weights = chebyshev.lobatto(self.accuracy.points)
        share, width = (unit[:, None] + 1) / 2, right - left
        start = self.mesh.all_edges[panel]
        scale = 2 / (self.mesh.all_edges[panel + 1] - start)
        x = left + width * share
        if self.mesh.slack:  # keep off the steps of a riskless kernel
            inset = np.minimum(self.mesh.slack, width / 100) / 2
            x[0], x[-1] = left + inset, right - inset
        t = (left - start) * scale - 1 + (width * scale) * share
        weights = weights[:, None] * (width * scale / 2)
        dv = chebyshev.horner(self._slopes, panel, t) * weights
        below = np.where(left < z, self.accuracy.kernel.discount, 0.0)
        kernel = self._survival(x, z, drift, volatility)
        kernel -= below
        return _Pieces(row, panel, x, t, below, weights, dv, kernel)

    @cached_property
    def _slopes(self) -> FloatArray:
        """dv/dt in powers of t, a column for each panel."""
        powers = chebyshev.to_powers(self.mesh.degree) @ self.curve.coefficients.T
        return np.asarray(powers[1:] * np.arange(1, len(powers))[:, None])

    @cached_property
    def _log_values(self) -> tuple[FloatArray, FloatArray]:
        values = self.curve.coefficients[: self.mesh.panels] @ chebyshev.vander(self.mesh.degree)
        return self.mesh.nodes.ravel(), np.log(np.abs(values.ravel()) + TINY)

    @cached_property
    def _roughness(self) -> FloatArray:
        """The error of each panel's own polynomial, which quadrature need not undercut by far."""
        tails = np.abs(self.curve.coefficients[:, -2:]).sum(axis=1)
        return np.asarray(0.03 * (1 - self.problem.discount) ** 0.75 * tails)

    @cached_property
    def _peaks(self) -> FloatArray:
        return np.asarray(np.abs(self.curve.coefficients).sum(axis=1))

    def large_jumps(self) -> FloatArray:
        edges, sizes = self.jumps
        return np.asarray(edges[np.abs(sizes) > 1e-3 * np.abs(self.curve(edges))])

    @cached_property
    def jumps(self) -> tuple[FloatArray, FloatArray]:
        before, after = self.curve.sides()
        real = np.abs(after - before) > 1e-11 * np.abs(before)
        return self.curve.edges[1:-1][real], (after - before)[real]


@cache
def _spectrum(points: int) -> FloatArray:
    """Return the map from weighted samples to two middle and two last Legendre coefficients."""
    unit, weights = chebyshev.lobatto(points)
    inverse = np.linalg.inv(legendre.legvander(unit, points - 1)) / weights
    return np.asarray(inverse[[points // 2 - 2, points // 2 - 1, -2, -1]])


def _quadrature_error(terms: FloatArray) -> FloatArray:
    """Extrapolate the integrand's spectrum towards the first degree that the rule misses."""
    spectrum = np.abs(_spectrum(len(terms)) @ terms)
    middle, last = spectrum[0] + spectrum[1], spectrum[2] + spectrum[3]
    decay = last / (np.maximum(middle, last) + TINY)
    return np.asarray(last * decay**1.5 * (0.2 + 15 * decay))  # a slow decay marks a corner
