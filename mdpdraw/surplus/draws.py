"""Exact draws of the surplus. They share nothing with the solver but the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from mdpdraw.claims.sizes import ATOMS
from mdpdraw.controls.base import ControlSpace, drift_of, motion, retained
from mdpdraw.controls.survey import finite_levels
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.piecewise import approximate
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.retained import Surplus

_OUTGO_RTOL = 1e-6  # moves the drift by far less than any simulation can see


class Stretch(NamedTuple):
    """Part of a path: the change over each step, and the highest point within the step."""

    ends: FloatArray  # the time at which each step ends
    changes: FloatArray
    peaks: FloatArray


class Walk(ABC):
    """The surplus under a control that stays as it is."""

    @property
    @abstractmethod
    def claim_rate(self) -> float:
        """The claims that are drawn in a unit of time."""

    @abstractmethod
    def move(
        self, z: FloatArray, b: FloatArray, gap: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the drawdown after each `gap`."""

    @abstractmethod
    def stretch(self, b: FloatArray, times: FloatArray, rng: np.random.Generator) -> Stretch:
        """Draw a path from the first of the `times`, with a step that ends at each other one."""


def walk_of(surplus: Surplus, controls: ControlSpace) -> Walk:
    if isinstance(surplus, CompoundPoisson):
        return ClaimsWalk(surplus, controls)
    return BrownianWalk(controls)


@attrs.frozen
class BrownianWalk(Walk):
    controls: ControlSpace

    @property
    def claim_rate(self) -> float:
        return 0.0

    def move(
        self, z: FloatArray, b: FloatArray, gap: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        change, highest = self._step(b, gap, rng)
        return np.maximum(z, highest) - change

    def stretch(self, b: FloatArray, times: FloatArray, rng: np.random.Generator) -> Stretch:
        return Stretch(times[1:], *self._step(b, np.diff(times), rng))

    def _step(
        self, b: FloatArray, time: FloatArray, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Draw the change over `time`, and the maximum of the Brownian bridge to it."""
        drift, volatility = motion(self.controls, b)
        variance = volatility**2 * time
        change = drift * time + np.sqrt(variance) * rng.standard_normal(len(time))
        spread = np.sqrt(change**2 + 2 * variance * rng.standard_exponential(len(time)))
        return change, (change + spread) / 2


@attrs.frozen
class ClaimsWalk(Walk):
    """Premiums come in steadily, at the rate that gives each control its drift."""

    surplus: CompoundPoisson
    controls: ControlSpace

    @property
    def claim_rate(self) -> float:
        return self.surplus.claim_rate

    def premium(self, b: FloatArray) -> FloatArray:
        return np.asarray(drift_of(self.controls, b) + self._outgo(b))

    def move(
        self, z: FloatArray, b: FloatArray, gap: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Draw each gap's claims. The surplus peaks just before a claim, or at the end."""
        if not len(z):
            return z
        stretches = rng.poisson(self.claim_rate * gap) + 1
        last = np.cumsum(stretches) - 1
        first, path = last - stretches + 1, np.repeat(np.arange(len(z)), stretches)
        waits = rng.standard_exponential(len(path))
        earned = waits * (self.premium(b) * gap / np.add.reduceat(waits, first))[path]
        paid = retained(self.controls, b[path], self.surplus.sizes.sample(len(path), rng))
        paid[last] = 0  # the last stretch ends in no claim
        level = np.cumsum(earned - paid)
        opening = np.append(0, level)[first]
        record = np.maximum(np.maximum.reduceat(level + paid, first), opening + z)
        return np.asarray(record - level[last])

    def stretch(self, b: FloatArray, times: FloatArray, rng: np.random.Generator) -> Stretch:
        count = rng.poisson(self.claim_rate * (times[-1] - times[0]))
        arrivals = rng.uniform(times[0], times[-1], count)
        return self.replay(b, times, arrivals, self.surplus.sizes.sample(count, rng))

    def replay(
        self, b: FloatArray, times: FloatArray, arrivals: FloatArray, amounts: FloatArray
    ) -> Stretch:
        """Follow given claims. Each ends one step just before it is paid, and one just after."""
        ends = np.r_[np.repeat(arrivals, 2), times[1:]]
        paid = np.zeros(len(ends))
        paid[1 : 2 * len(amounts) : 2] = retained(self.controls, b, amounts)
        order = np.argsort(ends, kind="stable")
        changes = self.premium(b) * np.diff(ends[order], prepend=times[0]) - paid[order]
        return Stretch(ends[order], changes, np.maximum(changes, 0))

    @cached_property
    def _outgo(self) -> Callable[[FloatArray], FloatArray]:
        """The retained claims expected in a unit of time, as a function of the control."""
        amounts, chances = self.surplus.sizes.atoms(2 * ATOMS)

        def exact(b: FloatArray) -> FloatArray:
            means = [retained(self.controls, one, amounts) @ chances for one in b[:, None]]
            return self.claim_rate * np.array(means)

        if (levels := finite_levels(self.controls)) is not None:
            outgo = exact(levels)
            return lambda b: np.interp(b, levels, outgo)
        atol = _OUTGO_RTOL * self.claim_rate * float(amounts @ chances)
        return approximate(exact, np.linspace(*self.controls.bounds, 9), degree=4, atol=atol)
