"""Exact draws of the surplus. They share nothing with the solver but the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import exprel

from mdpdraw.claims.sizes import ATOMS
from mdpdraw.controls.base import ControlSpace, drift_of, motion, retained
from mdpdraw.controls.survey import finite_levels
from mdpdraw.numerics.arrays import FloatArray, IntArray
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
        stretches = rng.poisson(self._burst_rates.sum() * gap) + 1
        last = np.cumsum(stretches) - 1
        first, path = last - stretches + 1, np.repeat(np.arange(len(z)), stretches)
        waits = rng.standard_exponential(len(path))
        earned = waits * (self.premium(b) * gap / np.add.reduceat(waits, first))[path]
        burst, amounts = self._bursts(len(path), rng)
        paid = np.bincount(burst, retained(self.controls, b[path[burst]], amounts), len(path))
        paid[last] = 0  # the last stretch ends in no claim
        level = np.cumsum(earned - paid)
        opening = np.append(0, level)[first]
        record = np.maximum(np.maximum.reduceat(level + paid, first), opening + z)
        return np.asarray(record - level[last])

    def stretch(self, b: FloatArray, times: FloatArray, rng: np.random.Generator) -> Stretch:
        return self.replay(b, times, *self.claims(times[0], times[-1], rng))

    def claims(
        self, begin: float, end: float, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Draw the times and the amounts of the claims between two times."""
        count = rng.poisson(self._burst_rates.sum() * (end - begin))
        arrivals = rng.uniform(begin, end, count)
        burst, amounts = self._bursts(count, rng)
        return arrivals[burst], amounts

    def replay(
        self,
        b: FloatArray,
        times: FloatArray,
        arrivals: FloatArray,
        amounts: FloatArray,
        clock: Callable[[FloatArray], FloatArray] = np.asarray,
    ) -> Stretch:
        """Follow given claims. Each ends one step just before it is paid, and one just after.

        Premiums are earned by the `clock`, which turns times into exposed times.
        """
        ends = np.r_[np.repeat(arrivals, 2), times[1:]]
        paid = np.zeros(len(ends))
        paid[1 : 2 * len(amounts) : 2] = retained(self.controls, b, amounts)
        order = np.argsort(ends, kind="stable")
        changes = self.premium(b) * np.diff(clock(np.append(times[0], ends[order]))) - paid[order]
        return Stretch(ends[order], changes, np.maximum(changes, 0))

    @cached_property
    def _burst_rates(self) -> FloatArray:
        """For each portfolio. With Poisson's dispersion, a burst is one claim."""
        return np.array(
            [one.claim_rate / exprel(np.log(one.dispersion)) for one in self._portfolios]
        )

    @cached_property
    def _portfolios(self) -> tuple[CompoundPoisson, ...]:
        return self.surplus.portfolios

    def _bursts(self, count: int, rng: np.random.Generator) -> tuple[IntArray, FloatArray]:
        """Draw so many bursts. Return the number of each claim's burst, and its amount."""
        shares, owner = self._burst_rates / self._burst_rates.sum(), np.zeros(count, np.intp)
        if len(shares) > 1:
            owner = rng.choice(len(shares), count, p=shares)
        bursts, amounts = [], []
        for number, one in enumerate(self._portfolios):
            own = np.flatnonzero(owner == number)
            if one.dispersion > 1:
                own = own.repeat(rng.logseries(1 - 1 / one.dispersion, len(own)))
            bursts.append(own)
            amounts.append(one.sizes.sample(len(own), rng))
        return np.concatenate(bursts), np.concatenate(amounts)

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
