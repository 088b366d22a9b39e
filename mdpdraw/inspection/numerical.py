"""The kernel of any gap law, by numerical Laplace integration."""

from functools import cached_property
from typing import final

import numpy as np

from mdpdraw.inspection.compression import compress
from mdpdraw.inspection.gaps import Gaps
from mdpdraw.inspection.kernel import AtomKernel, Kernel
from mdpdraw.inspection.summation import staircase_fall, windowed_log_fall
from mdpdraw.inspection.table import FallTable
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import TINY, BoolArray, FloatArray
from mdpdraw.surplus.drawdown import log_reflection

_FEW_ATOMS = 3  # summing so few is faster than a look-up
_SHARP = 40.0  # the slope, in units of a typical gap, from which a corner of the law shows
_MOST_CORNERS = 200  # at which quadrature will cut


def integrate(gaps: Gaps, discount_rate: float, rtol: float) -> Kernel:
    """Return the kernel of `gaps`, with a relative error of about `rtol`."""
    if gaps.smooth.any() or len(gaps.times) > _FEW_ATOMS:
        return NumericalKernel(gaps, discount_rate, rtol)
    return _discounted(gaps.times, gaps.masses / gaps.masses.sum(), discount_rate)


def _discounted(times: FloatArray, masses: FloatArray, rate: float) -> AtomKernel:
    return AtomKernel(times, np.maximum(masses * np.exp(-rate * times), TINY))


@final
class NumericalKernel(Kernel):
    def __init__(self, gaps: Gaps, discount_rate: float, rtol: float) -> None:
        self._gaps, self._rate, self._rtol = gaps, discount_rate, rtol
        self._horizon = 700 / discount_rate  # the discount factor underflows here
        self._discount = max(gaps.laplace(discount_rate), TINY)
        self._atoms = _discounted(gaps.times, gaps.masses, discount_rate)
        rule = self._rule(np.sqrt(2 * discount_rate))
        self._time_scale = float(rule.weights @ rule.times / rule.discount)
        # Under a heavy tail it is the long gaps that set how fast a chance changes with the slope.
        long = rule.times[rule.outlasting(rule.times) < 1e-9 * rule.discount][0]
        self._table = FallTable(self._rule, discount_rate, max(self._time_scale, long / 20), rtol)
        # Past this slope the table would need too many gaps, or have a step for each atom.
        # Gaps of narrow range allow more, and need it: they favour controls with little risk.
        steepest = max(_SHARP, min(len(gaps.times) / 5, 300))
        if gaps.smooth.any():
            narrowness = (self._time_scale / rule.times[-1]) ** 2
            steepest = max(rtol**-0.25, min(30 / np.cbrt(rtol), 5e4) * narrowness)
        self._steepest = steepest / np.sqrt(self._time_scale)

    @property
    def discount(self) -> float:
        return self._discount

    @property
    def time_scale(self) -> float:
        return self._time_scale

    @property
    def atoms(self) -> tuple[FloatArray, FloatArray]:
        real = self._gaps.masses > 1e-9
        return self._atoms.times[real], self._atoms.weights[real]

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        steep = np.abs(slope) > self._steepest
        if not steep.any():
            return self._tabulated(depth, slope)
        depth, slope, steep = np.broadcast_arrays(depth, slope, steep)
        result = np.empty(depth.shape)
        result[steep] = self._nearly_riskless(depth[steep], slope[steep])
        if not steep.all():
            result[~steep] = self._tabulated(depth[~steep], slope[~steep])
        return result

    def outlasting(self, time: FloatArray) -> FloatArray:
        result = self._atoms.outlasting(time)
        if self._gaps.smooth.any():
            first, last, table = self._smooth_outlasting
            log_time = np.log(np.maximum(time, TINY))
            cell = np.asarray(np.searchsorted(first[1:], log_time))
            t = chebyshev.local(log_time, first[cell], last[cell])
            # The series ends in rounding, which would be a chance of any drawdown, however far.
            possible = log_time < last[-1]
            result = result + np.maximum(chebyshev.series(table, cell, t), 0) * possible
        return np.where(time > 0, result, self.discount)

    def _risky_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        slope = drift / volatility
        if (steep := np.abs(slope) > self._steepest).any():
            *arguments, steep = np.broadcast_arrays(x, start, drift, volatility, steep)
            result = np.empty(steep.shape)
            result[steep] = self._steep_survival(*(a[steep] for a in arguments))
            result[~steep] = self._risky_survival(*(a[~steep] for a in arguments))
            return result
        lines = self._table.at(slope)  # shared by both terms
        depth = (x - start) / volatility
        fall = np.exp(lines(np.abs(depth), depth < 0))
        rise = lines((x + start) / volatility, np.True_)
        reflected = np.exp(np.minimum(log_reflection(x, drift, volatility) + rise, 0))
        return np.asarray(np.where(depth < 0, self.discount - fall, fall) + reflected)

    def _steep_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        if self._gaps.smooth.any():
            return super()._risky_survival(x, start, drift, volatility)
        result = np.empty(len(x))
        # On its way up, the drawdown can have touched 0 only if it started very near there.
        clear = (drift < 0) & (x * start > 20 * volatility**2 * self._atoms.times[-1])
        depth, slope = ((x - start) / volatility)[clear], (drift / volatility)[clear]
        result[clear] = staircase_fall(self._atoms, depth, slope)
        if not clear.all():
            rest = (a[~clear] for a in (x, start, drift, volatility))
            result[~clear] = super()._risky_survival(*rest)
        return result

    def _landmarks(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        ladder = super()._landmarks(drift, volatility)
        steep = np.abs(drift) * np.sqrt(self.time_scale) > _SHARP * volatility
        if not steep.any() or not 0 < len(self._corners) <= _MOST_CORNERS:
            return ladder
        fronts = AtomKernel(self._corners, self._corners)._landmarks(drift, volatility)
        ends = -drift[:, None] * self._ends * (volatility == 0)[:, None]
        return np.hstack([ladder, ends, fronts * (steep & (volatility > 0))[:, None]])

    @cached_property
    def _ends(self) -> FloatArray:
        ends = self._gaps.ends()
        return ends[~np.isclose(ends[:, None], self.atoms[0], atol=0).any(axis=1)]

    @cached_property
    def _corners(self) -> FloatArray:
        """The gaps at which the law is not smooth."""
        return np.union1d(self.atoms[0], self._ends)

    def _tabulated(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        return self._mirror(self._table.at(slope)(np.abs(depth), depth < 0), depth < 0)

    def _mirror(self, log_fall: FloatArray, above: BoolArray) -> FloatArray:
        """A negative depth is the complement of a fall of the mirrored motion."""
        if not above.any():
            return log_fall
        return np.where(above, np.log(np.maximum(self.discount - np.exp(log_fall), TINY)), log_fall)

    def _nearly_riskless(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        """Slopes too steep to tabulate: sum the atoms, or expand about zero volatility."""
        if not self._gaps.smooth.any():
            above = depth < 0
            mirrored = np.where(above, -slope, slope)
            return self._mirror(
                windowed_log_fall(self._atoms, np.abs(depth), mirrored, self._rate), above
            )
        # At a fixed depth / slope, the chance is the riskless one plus a term in 1 / slope^2.
        ratio, time = self._steepest / np.abs(slope), -depth / slope
        share, stretched = ratio**2, time
        if len(corners := self._corners):
            # At a corner of the law the term is of lower order, and narrows as the slope grows.
            corner = corners[np.searchsorted((corners[1:] + corners[:-1]) / 2, time)]
            window = np.minimum(10 * np.sqrt(corner) / self._steepest, corner / 2)
            near = np.abs(time - corner) < window
            offset = np.clip((time - corner) / ratio, -window, window)
            stretched = np.where(near, corner + offset, time)
            share = np.where(near, ratio ** np.isin(corner, self._ends), share)
        edge = self._tabulated(-stretched * slope * ratio, slope * ratio)
        term = share * (np.exp(edge) - self._riskless_survival(-stretched * slope, slope))
        blend = np.log(np.maximum(self._riskless_survival(depth, slope) + term, TINY))
        against = edge + 2 * np.log(ratio) - 2 * depth * slope * (1 - ratio**2)
        return np.asarray(np.where((depth >= 0) & (slope > 0), against, blend))

    def _rule(self, pace: float) -> AtomKernel:
        times, masses = self._gaps.rule(pace, self._horizon)
        count = max(1, int(np.searchsorted(times, self._horizon)))
        # A long gap weighs little once discounted, but leads to drawdowns that cost as much more.
        # So the rule must hold for the masses both with and without the discount: it is fitted
        # half way between.
        half = _discounted(times[:count], masses[:count], self._rate / 2)
        importance = (
            masses[:count] + half.weights * np.exp(-self._rate / 2 * half.times) / self.discount
        )
        times, weights = compress(half.times, half.weights, importance, pace, self._rtol)
        return _discounted(times, weights, self._rate / 2)

    @cached_property
    def _smooth_outlasting(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The ends of cells in log T, and the series of `outlasting` on each."""
        gaps = self._gaps
        left, right = gaps.cells(4 * np.sqrt(self._rate), self._horizon)
        first, last = gaps.log_quantile(np.array([np.nextafter(left, np.inf), right]))
        target = chebyshev.spread(first, last, chebyshev.points(10))
        low, step = np.broadcast_to(left[:, None], target.shape), (right - left)[:, None]
        for _ in range(int(-np.log2(self._rtol)) + 4):  # invert the quantile by bisection
            step = step / 2
            low = low + step * (gaps.log_quantile(low + step) < target)
        low[:, 0] = left
        times, masses = gaps.on_cells(low.ravel(), np.repeat(right, low.shape[1]))
        rest = (masses * np.exp(-self._rate * times)).sum(axis=1).reshape(low.shape)
        later = np.append(np.cumsum(rest[:0:-1, 0])[::-1], 0)
        return first, last, chebyshev.coefficients(rest + later[:, None])
