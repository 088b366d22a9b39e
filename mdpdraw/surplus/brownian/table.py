"""A table of `Kernel.log_fall`, so that a look-up costs the same for every gap law.

Slopes are cut into strips, of equal width in asinh(slope), and a strip is built when it is first
needed. On it the table is a Chebyshev series in the slope, times a piecewise series in the
`position` log(depth / cosh), a coordinate in which the front of each gap stays put as the slope
changes. What is stored is the log of the chance, without the factor exp(-2 depth slope) that it
has against a rising slope.
"""

from collections.abc import Callable

import attrs
import numpy as np

from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import TINY, BoolArray, FloatArray, IntArray
from mdpdraw.surplus.brownian.closed import AtomKernel
from mdpdraw.surplus.brownian.sums import windowed_log_fall

_WIDTH = 0.75  # of a strip
_DEGREE = 9  # in the position
_MOST_DEGREE = 20  # in the slope, past which it is not raised
_EDGES = np.array([-70.0, -40, -25, -17, -12, -8.5, -6, -4, -2.5, -1.25])  # of tiny depths
_DEVIATIONS = 40.0  # of the longest gap, past which a chance underflows
_SPAN = 1000.0  # exceeds the range of the position, so that strips can be laid end to end
_TAILS = 10.0  # the last coefficients over the error of a series
_RIPPLE = 300  # rough panels at once show the ripple of the rule in time, not the law itself
_NEGLIGIBLE = 40.0  # e-folds under what can matter to a value, from which digits go fast


@attrs.frozen(eq=False)
class _Strip:
    edges: FloatArray
    coefficients: FloatArray  # by power of the position, order in the slope, and panel


@attrs.frozen(eq=False)
class Lines:
    """The table at given slopes and at their negatives: a piecewise series in depth for each."""

    line: IntArray  # of each given slope; its negative's is `count` further on
    count: int
    slopes: FloatArray
    origins: FloatArray  # of the position
    shifts: FloatArray  # that keep the strips apart in one search
    offsets: IntArray  # from a panel to its column of the table
    keys: FloatArray
    centres: FloatArray
    scales: FloatArray
    table: FloatArray

    def __call__(self, depth: FloatArray, flip: BoolArray | np.bool_) -> FloatArray:
        """Return log_fall at depths of 0 or more, with the slope's sign changed where `flip`."""
        line = self.line + self.count * flip
        position = np.log(depth + TINY) - self.origins.take(line)
        position = np.minimum(np.maximum(position, _EDGES[0] + 1e-9), _SPAN / 3)
        panel = np.searchsorted(self.keys, position + self.shifts.take(line)) - 1
        t = (position - self.centres.take(panel)) * self.scales.take(panel)
        stored = chebyshev.horner(self.table, panel + self.offsets.take(line), t)
        return np.asarray(stored - depth * (2 * np.maximum(self.slopes, 0)).take(line))


@attrs.define(eq=False)
class FallTable:
    """`rule(pace)` must give gaps that are fine enough for slopes up to `pace` in size."""

    rule: Callable[[float], AtomKernel]
    discount_rate: float
    time_scale: float
    rtol: float
    _rules: dict[int, AtomKernel] = attrs.field(factory=dict, init=False)
    _strips: dict[int, _Strip] = attrs.field(factory=dict, init=False)

    def at(self, slope: FloatArray) -> Lines:
        """Sum out the series in the slope, once for each distinct slope."""
        root = np.sqrt(self.time_scale)
        distinct, line = np.unique(slope, return_inverse=True)
        slopes = np.concatenate([distinct, -distinct])
        angle = np.arcsinh(slopes * root)
        index, within = np.divmod(angle / _WIDTH, 1)
        numbers, place = np.unique(index.astype(np.intp), return_inverse=True)
        strips = [self._strip(number) for number in numbers.tolist()]
        orders = np.arange(max((strip.coefficients.shape[1] for strip in strips), default=0))
        basis = np.cos(np.arccos(2 * within - 1)[:, None] * orders)

        panels = np.array([len(strip.edges) - 1 for strip in strips], dtype=np.intp)
        table = np.empty((_DEGREE + 1, panels[place].sum()))
        offsets, first_row, first_panel = np.empty_like(place), 0, 0
        for k, strip in enumerate(strips):
            members = np.flatnonzero(place == k)
            block = basis[members, : strip.coefficients.shape[1]] @ strip.coefficients
            table[:, first_row : first_row + block[0].size] = block.reshape(_DEGREE + 1, -1)
            offsets[members] = first_row - first_panel + panels[k] * np.arange(len(members))
            first_row, first_panel = first_row + block[0].size, first_panel + panels[k]
        left = np.concatenate([np.empty(0), *(strip.edges[:-1] for strip in strips)])
        right = np.concatenate([np.empty(0), *(strip.edges[1:] for strip in strips)])
        return Lines(
            line=line.reshape(slope.shape),
            count=len(distinct),
            slopes=slopes,
            origins=np.log(root * np.cosh(angle)),
            shifts=place.astype(np.float64) * _SPAN,
            offsets=offsets,
            keys=left + np.repeat(np.arange(len(strips)) * _SPAN, panels),
            centres=(left + right) / 2,
            scales=2 / (right - left),
            table=table,
        )

    def _strip(self, number: int) -> _Strip:
        if number not in self._strips:
            self._strips[number] = self._build(number)
        return self._strips[number]

    def _build(self, number: int) -> _Strip:
        degree, edges = max(round(-1.2 * np.log10(self.rtol)), 4), None
        while True:
            edges, values, settled = self._sample(number, degree, edges)
            if settled or degree > _MOST_DEGREE:
                break
            degree += degree // 2 + 1
        by_depth = chebyshev.coefficients(values) @ chebyshev.to_powers(_DEGREE).T
        table = np.einsum("psd,sk->dkp", by_depth, chebyshev.transform(degree))
        nothing = np.zeros((_DEGREE + 1, degree + 1, 1))
        nothing[0, 0, 0] = -1e4  # past the last edge the chance underflows
        return _Strip(np.append(edges, _SPAN / 2), np.concatenate([table, nothing], axis=2))

    def _atoms(self, number: int) -> AtomKernel:
        if (pair := max(number, -1 - number)) not in self._rules:  # a strip and its mirror image
            steepest = np.sinh(_WIDTH * (pair + 1)) / np.sqrt(self.time_scale)
            self._rules[pair] = self.rule(float(np.sqrt(steepest**2 + 2 * self.discount_rate)))
        return self._rules[pair]

    def _sample(
        self, number: int, degree: int, edges: FloatArray | None
    ) -> tuple[FloatArray, FloatArray, bool]:
        """Return edges, values by panel, slope and position, and whether `degree` was enough."""
        root, atoms = np.sqrt(self.time_scale), self._atoms(number)
        angle = _WIDTH * (number + (chebyshev.points(degree)[:, None] + 1) / 2)
        slope, unit = np.sinh(angle) / root, root * np.cosh(angle)
        pace = np.sqrt(slope**2 + 2 * self.discount_rate)

        def sample(position: FloatArray) -> FloatArray:
            depth = np.exp(position)[:, None, :] * unit
            log_fall = windowed_log_fall(atoms, depth, slope, self.discount_rate)
            return np.asarray(log_fall + 2 * np.maximum(slope, 0) * depth)

        def allowed(position: FloatArray, values: FloatArray) -> FloatArray:
            # The value of a drawdown grows at least as fast as exp((pace + slope) depth). Where
            # that leaves a fall negligible, fewer of its digits matter. At first not many fewer:
            # under another control the value may grow faster.
            growth = (pace - np.abs(slope)) * np.exp(position)[:, None, :] * unit
            folds = (np.log(atoms.discount) - (values + growth).max(axis=(1, 2))).clip(0, 700)
            relaxed = self.rtol * (1 + (folds / 4) ** 4 + np.exp((folds - _NEGLIGIBLE) / 2))
            rounding = 1e-13 + 2e-15 * np.exp(position[:, -1]) * (slope * unit).max(initial=0)
            return np.asarray(_TAILS * (relaxed + rounding))

        def resolved(position: FloatArray, values: FloatArray) -> BoolArray:
            ripple = max(len(position) / _RIPPLE, 1) ** 8
            return np.asarray(
                chebyshev.tail(values).max(axis=1) < ripple * allowed(position, values)
            )

        if edges is None:
            longest = atoms.times[-1]
            end = np.log(((np.abs(slope) * longest + _DEVIATIONS * np.sqrt(longest)) / unit).max())
            edges = np.r_[_EDGES, np.linspace(0, end, int(end) + 2)]
        edges, values = chebyshev.bisect(sample, edges, resolved, degree=_DEGREE, budget=10**5)
        position = chebyshev.spread(edges[:-1], edges[1:], chebyshev.points(_DEGREE))
        across = chebyshev.tail(values.swapaxes(1, 2)).max(axis=1)
        return edges, values, bool((across < allowed(position, values)).all())
