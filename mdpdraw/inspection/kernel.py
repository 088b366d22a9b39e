"""The discounted law of the next drawdown, and its closed forms."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import final

import attrs
import numpy as np

from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus import drawdown


class Kernel(ABC):
    """Expectations over one gap T, each weighted by exp(-rT). All arguments broadcast."""

    @property
    @abstractmethod
    def discount(self) -> float:
        """E[exp(-rT)]."""

    @property
    @abstractmethod
    def time_scale(self) -> float:
        """A typical gap. It guides quadrature, and need not be exact."""

    @abstractmethod
    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        """Return log E[exp(-rT); slope T + W(T) < -depth], for a standard Brownian motion W."""

    @abstractmethod
    def outlasting(self, time: FloatArray) -> FloatArray:
        """Return E[exp(-rT); T > time], for times of 0 or more."""

    @property
    def atoms(self) -> tuple[FloatArray, FloatArray]:
        """The gaps that have a probability of their own, and their discounted weights."""
        return np.empty(0), np.empty(0)

    @final
    def survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        """Return E[exp(-rT); the drawdown moves from `start` to above `x`], for x >= 0."""
        risky = volatility > 0
        if risky.all():
            return self._risky_survival(x, start, drift, volatility)
        x, start, drift, volatility, risky = np.broadcast_arrays(x, start, drift, volatility, risky)
        result = np.empty(x.shape)
        result[~risky] = self._riskless_survival((x - start)[~risky], drift[~risky])
        if risky.any():
            result[risky] = self._risky_survival(*(a[risky] for a in (x, start, drift, volatility)))
        return result

    def _risky_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        slope = drift / volatility
        direct = self.log_fall((x - start) / volatility, slope)
        rise = self.log_fall((x + start) / volatility, -slope)
        reflected = np.minimum(drawdown.log_reflection(x, drift, volatility) + rise, 0)
        return np.asarray(np.exp(direct) + np.exp(reflected))

    def _riskless_survival(self, distance: FloatArray, drift: FloatArray) -> FloatArray:
        arrival = np.maximum(-distance / np.where(drift == 0, np.inf, drift), 0)
        later = self.outlasting(arrival)
        standing = self.discount * (distance < 0)
        return np.select([drift < 0, drift > 0], [later, self.discount - later], standing)

    def _heaviest(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Return the `count` atoms of most weight."""
        times, weights = self.atoms
        heaviest = np.argsort(weights)[-count:]
        return times[heaviest], weights[heaviest]

    @property
    def _ends(self) -> FloatArray:
        """The gaps at which a density starts or stops."""
        return np.empty(0)

    def _landmarks(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        """Return the moves of the drawdown at which quadrature should cut, a row a control."""
        travel = -drift[:, None] * self.time_scale
        width = volatility[:, None] * np.sqrt(self.time_scale)
        ladder = np.array([0.25, 1.5, 5, 14])
        up, down = width + np.maximum(travel, 0), -width + np.minimum(travel, 0)
        return np.hstack([up * ladder, down * ladder])


@final
@attrs.frozen
class ExponentialKernel(Kernel):
    """Exponential gaps. Discounting only raises their rate."""

    rate: float
    discount_rate: float

    @property
    def discount(self) -> float:
        return self.rate / self._total

    @property
    def time_scale(self) -> float:
        return 1 / self._total

    @property
    def _total(self) -> float:
        return self.rate + self.discount_rate

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        undiscounted = drawdown.exponential_log_fall(depth, slope, self._total)
        return np.asarray(np.log(self.discount) + undiscounted)

    def outlasting(self, time: FloatArray) -> FloatArray:
        return self.discount * np.exp(-self._total * time)

    def _risky_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        undiscounted = drawdown.exponential_survival(x, start, drift, volatility, self._total)
        return self.discount * undiscounted

    def _landmarks(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        fall, rise = drawdown.passage_rates(drift[:, None], volatility[:, None], self._total)
        ladder = np.array([9.0, 26.0])
        return np.hstack([ladder / fall, -ladder / rise])


@final
@attrs.frozen(eq=False)
class AtomKernel(Kernel):
    """A sum over finitely many gaps, given ascending with their discounted weights."""

    times: FloatArray
    weights: FloatArray

    @property
    def discount(self) -> float:
        return float(self.weights.sum())

    @property
    def time_scale(self) -> float:
        return float(self.times[self.weights.argmax()])

    @property
    def atoms(self) -> tuple[FloatArray, FloatArray]:
        return self.times, self.weights

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        terms = drawdown.log_fall(depth[..., None], slope[..., None], self.times)
        terms += np.log(self.weights)
        largest = terms.max(axis=-1, keepdims=True)  # scipy's logsumexp takes twice as long
        return np.asarray(largest[..., 0] + np.log(np.exp(terms - largest).sum(axis=-1)))

    @cached_property
    def later(self) -> FloatArray:
        """The weight of each gap together with all longer ones, and then 0."""
        return np.append(np.cumsum(self.weights[::-1])[::-1], 0)

    def outlasting(self, time: FloatArray) -> FloatArray:
        return self.later[np.searchsorted(self.times, time, side="right")]

    def _risky_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        terms = (
            weight * drawdown.survival(x, start, drift, volatility, time)
            for time, weight in zip(self.times, self.weights, strict=True)
        )
        return np.asarray(sum(terms, next(terms)))

    def _landmarks(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        deviations = np.array([-7, -3.3, 0, 3.3, 7])
        fronts = (
            volatility[:, None] * np.sqrt(time) * deviations - drift[:, None] * time
            for time in self.times
        )
        return np.hstack(list(fronts))
