"""A table of `Kernel.log_fall`, so that a look-up costs the same for every gap law.

Slopes are cut into strips, of equal width in asinh(slope), and a strip is built when it is first
needed. On it the table is a Chebyshev series in the slope, times a piecewise series in
log(depth / cosh), a coordinate in which the front of each gap stays put as the slope changes.
"""

from collections.abc import Callable

import attrs
import numpy as np

from mdpdraw import _chebyshev
from mdpdraw._arrays import TINY, BoolArray, FloatArray, IntArray
from mdpdraw.inspection.kernel import AtomKernel

_WIDTH = 0.75
_DEGREE = 9
_EDGES = np.array([-70.0, -40, -25, -17, -12, -8.5, -6, -4, -2.5, -1.25])
_SPAN = 1000.0  # exceeds the range of the coordinate, so that strips can be laid end to end


@attrs.frozen(eq=False)
class _Strip:
    edges: FloatArray
    coefficients: FloatArray  # slope order, panel, depth order


@attrs.define(eq=False)
class FallTable:
    """`rule(pace)` must give gaps that are fine enough for slopes up to `pace` in size."""

    rule: Callable[[float], AtomKernel]
    discount_rate: float
    time_scale: float
    rtol: float
    _strips: dict[int, _Strip] = attrs.field(factory=dict, init=False)

    def __call__(self, depth: FloatArray, slope: FloatArray, flip: BoolArray) -> FloatArray:
        """Return log_fall at depths of 0 or more, with the slope's sign changed where `flip`."""
        root = np.sqrt(self.time_scale)
        distinct, line = np.unique(slope, return_inverse=True)
        line = line.reshape(slope.shape)
        if flip.any():
            distinct, line = np.r_[distinct, -distinct], line + len(distinct) * flip
        angle = np.arcsinh(distinct * root)
        edges, shift, offset, table = self._lines(angle / _WIDTH)

        position = np.log(np.maximum(depth, TINY)) - np.log(root * np.cosh(angle)).take(line)
        position = np.clip(position, _EDGES[0] + 1e-9, _SPAN / 2)
        panel = np.searchsorted(edges + shift[1], position + shift[0].take(line)) - 1
        t = _chebyshev.local(position, edges.take(panel), edges.take(panel + 1))
        stored = _chebyshev.series(table, panel + offset.take(line), t)
        return np.asarray(stored - depth * (2 * np.maximum(distinct, 0)).take(line))

    def _lines(
        self, position: FloatArray
    ) -> tuple[FloatArray, tuple[FloatArray, FloatArray], IntArray, FloatArray]:
        """Sum out the slope, and lay the resulting series of all slopes in one table.

        Returns the edges of all strips, the shifts of slopes and of edges that keep the strips
        apart in one search, each slope's offset from a panel to its row, and the table.
        """
        index = np.floor(position).astype(np.intp)
        shift, offset = np.empty(len(index)), np.empty_like(index)
        edges: list[FloatArray] = []
        tables: list[FloatArray] = []
        for number in np.unique(index).tolist():
            if number not in self._strips:
                self._strips[number] = self._build(number)
            strip, members = self._strips[number], np.flatnonzero(index == number)
            size, panels, _ = strip.coefficients.shape
            angles = np.arccos(2 * (position[members] - number) - 1)
            basis = np.cos(angles[:, None] * np.arange(size))
            shift[members] = len(edges) * _SPAN
            start = sum(map(len, tables)) - sum(map(len, edges))
            offset[members] = start + panels * np.arange(len(members))
            edges.append(strip.edges)
            tables.append((basis @ strip.coefficients.reshape(size, -1)).reshape(-1, _DEGREE + 1))
        edge_shift = np.repeat(np.arange(len(edges)) * _SPAN, [len(part) for part in edges])
        table = np.concatenate([part.T for part in tables], axis=1).T
        return np.concatenate(edges), (shift, edge_shift), offset, table

    def _build(self, number: int) -> _Strip:
        degree = max(3, int(-0.45 * np.log(self.rtol)))
        while True:
            edges, values, settled = self._sample(number, degree)
            if settled or degree > 30:
                break
            degree += degree // 2 + 1
        by_depth = _chebyshev.coefficients(values)
        table = np.einsum("psd,sk->kpd", by_depth, _chebyshev.transform(degree))
        nothing = np.zeros((degree + 1, 1, _DEGREE + 1))
        nothing[0, 0, 0] = -1e4  # past the last edge the chance underflows
        return _Strip(np.append(edges, _SPAN / 2), np.concatenate([table, nothing], axis=1))

    def _sample(self, number: int, degree: int) -> tuple[FloatArray, FloatArray, bool]:
        """Return edges, values by panel, slope and depth, and whether `degree` was enough."""
        root = np.sqrt(self.time_scale)
        angle = _WIDTH * (number + (_chebyshev.points(degree)[:, None] + 1) / 2)
        slope, unit = np.sinh(angle) / root, root * np.cosh(angle)
        pace = np.sqrt(slope**2 + 2 * self.discount_rate)
        atoms = self.rule(float(pace.max()))

        def sample(position: FloatArray) -> FloatArray:
            depth = np.exp(position)[:, None, :] * unit
            batches = np.array_split(depth, 1 + depth.size * len(atoms.times) // 100_000)
            log_fall = np.concatenate([atoms.log_fall(batch, slope) for batch in batches])
            return np.asarray(log_fall + 2 * np.maximum(slope, 0) * depth)

        def allowed(position: FloatArray, values: FloatArray) -> FloatArray:
            # The value of a drawdown grows about as fast as exp((pace + slope) depth). Where
            # even that leaves a fall negligible, fewer of its digits matter.
            growth = (pace - np.abs(slope)) * np.exp(position)[:, None, :] * unit
            matter = np.minimum((values + growth).max(axis=(1, 2)) - np.log(atoms.discount), 0)
            relaxed = self.rtol * np.exp(np.minimum(-0.7 * matter, 50))
            return np.asarray(np.minimum(relaxed, 1e-3 * (1 - matter) ** 2) + 1e-13)

        def resolved(position: FloatArray, values: FloatArray) -> BoolArray:
            return _chebyshev.tail(values).max(axis=1) < 10 * allowed(position, values)

        longest = atoms.times[-1]
        reach = np.log(((np.abs(slope) * longest + 40 * np.sqrt(longest)) / unit).max())
        start = np.r_[_EDGES, np.linspace(0, reach, int(reach) + 2)]
        edges, values = _chebyshev.bisect(sample, start, resolved, degree=_DEGREE, budget=10**5)
        position = _chebyshev.spread(edges[:-1], edges[1:], _chebyshev.points(_DEGREE))
        across = _chebyshev.tail(values.swapaxes(1, 2)).max(axis=1)
        return edges, values, bool((across < 10 * allowed(position, values)).all())
