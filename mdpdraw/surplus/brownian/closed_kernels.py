"""The kernels that have a closed form."""

from functools import cached_property
from typing import Self, final

import attrs
import numpy as np

from mdpdraw.numerics.arrays import TINY, FloatArray, IntArray
from mdpdraw.surplus.brownian import formulas
from mdpdraw.surplus.brownian.kernel import Kernel, Survival, fronts

_E_FOLDS = np.array([9.0, 26.0])  # of an exponential tail, at which quadrature cuts it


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

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        undiscounted = formulas.exponential_log_fall(depth, slope, self._total)
        return np.asarray(np.log(self.discount) + undiscounted)

    def outlasting(self, time: FloatArray) -> FloatArray:
        return self.discount * np.exp(-self._total * time)

    def diffusing(self, drift: FloatArray, volatility: FloatArray) -> Survival:
        fall, rise = formulas.passage_rates(drift, volatility, self._total)
        return lambda x, start, control: (
            self.discount * formulas.exponential_survival(x, start, fall[control], rise[control])
        )

    def breakpoints(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        fall, rise = formulas.passage_rates(drift[:, None], volatility[:, None], self._total)
        return np.hstack([_E_FOLDS / fall, -_E_FOLDS / rise])

    @property
    def _total(self) -> float:
        return self.rate + self.discount_rate


@final
@attrs.frozen(eq=False)
class AtomKernel(Kernel):
    """A sum over finitely many gaps, given ascending with their discounted weights."""

    times: FloatArray
    weights: FloatArray

    @classmethod
    def discounting(cls, times: FloatArray, masses: FloatArray, rate: float) -> Self:
        return cls(times, np.maximum(masses * np.exp(-rate * times), TINY))

    @property
    def discount(self) -> float:
        return float(self.weights.sum())

    @property
    def time_scale(self) -> float:
        return float(self.times[self.weights.argmax()])

    @property
    def atoms(self) -> tuple[FloatArray, FloatArray]:
        return self.times, self.weights

    @cached_property
    def later(self) -> FloatArray:
        """The weight of each gap together with all longer ones, and then 0."""
        return np.append(np.cumsum(self.weights[::-1])[::-1], 0)

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        terms = formulas.log_fall(depth[..., None], slope[..., None], self.times)
        terms += np.log(self.weights)
        largest = terms.max(axis=-1, keepdims=True)  # scipy's logsumexp takes twice as long
        return np.asarray(largest[..., 0] + np.log(np.exp(terms - largest).sum(axis=-1)))

    def outlasting(self, time: FloatArray) -> FloatArray:
        return self.later[np.searchsorted(self.times, time, side="right")]

    def diffusing(self, drift: FloatArray, volatility: FloatArray) -> Survival:
        def survival(x: FloatArray, start: FloatArray, control: IntArray) -> FloatArray:
            terms = (
                weight * formulas.survival(x, start, drift[control], volatility[control], time)
                for time, weight in zip(self.times, self.weights, strict=True)
            )
            return np.asarray(sum(terms, next(terms)))

        return survival

    def breakpoints(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        return fronts(self.times, drift, volatility)
