"""The drawdown of a Brownian surplus: the formulas that depend on that model.

The surplus is X(t) = drift t + volatility W(t). Dividing by the volatility leaves a `slope`,
drift / volatility, and distances in the same unit, called `depth`. By reflection, a drawdown
that starts at z exceeds x after a time t with probability

    P(X(t) < z - x) + exp(-2 drift x / volatility^2) P(X(t) > x + z).

Each term is the chance of a fall, of X or of -X, and the sum holds at a random time too.
"""

from typing import final, overload

import attrs
import numpy as np
from scipy.special import log_ndtr, ndtr

from mdpdraw import checks
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, Floats, floats, unwrapped

_SAFE_EXPONENT = 300.0  # under it, a factor cannot make up for a normal tail that has underflowed
_UNREFLECTED = 42.0  # e-folds by which a term is under the rounding of another


def log_fall(depth: FloatArray, slope: FloatArray, time: FloatArray | float) -> FloatArray:
    """Return log P(slope t + W(t) < -depth) at a fixed time."""
    root = np.sqrt(time)
    return np.asarray(log_ndtr(-depth / root - slope * root))


def log_reflection(x: FloatArray, drift: FloatArray, volatility: FloatArray) -> FloatArray:
    """Return the log of the factor on the second term."""
    return x * (-2 * drift / volatility**2)


def survival(
    x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray, time: float
) -> FloatArray:
    """Return the chance that the drawdown exceeds `x` after a fixed time."""
    scale = 1 / (volatility * np.sqrt(time))
    chance = np.ascontiguousarray(ndtr((start - drift * time - x) * scale))
    # The second term is at most the first one's density, times exp(-2 x start scale^2).
    mirrored = (drift * time - start - x) * scale
    at = np.flatnonzero((x * (start * scale**2) < _UNREFLECTED / 2) | (mirrored > 0))
    exponent, mirrored = log_reflection(x, drift, volatility).take(at), mirrored.take(at)
    if exponent.max(initial=0) < _SAFE_EXPONENT:  # the plain product is faster, until it overflows
        chance.reshape(-1)[at] += np.exp(exponent) * ndtr(mirrored)
    else:
        chance.reshape(-1)[at] += np.exp(np.minimum(exponent + log_ndtr(mirrored), 0))
    return chance


def passage_rates(
    drift: FloatArray, volatility: FloatArray, rate: float
) -> tuple[FloatArray, FloatArray]:
    """Return the exponents at which discounting at `rate` prices a far fall and a far rise.

    They are (zeta + drift) / s^2 and (zeta - drift) / s^2, with zeta^2 = drift^2 + 2 rate s^2,
    formed without cancellation. A move that cannot happen has an infinite exponent.
    """
    total = np.sqrt(drift**2 + 2 * rate * volatility**2) + np.abs(drift)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        against = np.where(volatility > 0, total / volatility**2, np.inf)
        along = 2 * rate / total
    return np.where(drift > 0, against, along), np.where(drift > 0, along, against)


def exponential_log_fall(depth: FloatArray, slope: FloatArray, rate: float) -> FloatArray:
    """Return log P(slope T + W(T) < -depth) for an exponential time T."""
    fall, rise = passage_rates(slope, np.ones_like(slope), rate)
    below = np.log(rise / (fall + rise)) - fall * depth
    above = np.log((rise - fall * np.expm1(rise * np.minimum(depth, 0))) / (fall + rise))
    return np.where(depth >= 0, below, above)


def exponential_survival(
    x: FloatArray, start: FloatArray, fall: FloatArray, rise: FloatArray
) -> FloatArray:
    """Return the chance of exceeding `x` after an exponential time with these `passage_rates`."""
    up = fall / (fall + rise)
    distance = x - start
    beyond = distance >= 0
    decay = np.exp(distance * np.where(beyond, -fall, rise))
    direct = np.where(beyond, rise / (fall + rise) * decay, 1 - up * decay)
    return np.asarray(direct + up * np.exp(-fall * x - rise * start))


@final
@attrs.frozen(kw_only=True)
class DrawdownDistribution:
    """The law of the drawdown of a Brownian motion after a fixed time.

    Parameters
    ----------
    drift, volatility : float
        Those of the surplus.
    start : float
        The drawdown at time 0.
    time : float
        The time that has passed.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    With no drift, the drawdown is distributed as the absolute value of the motion:

    >>> round(md.DrawdownDistribution(drift=0, volatility=1, start=0, time=1).sf(1.96), 3)
    0.05
    """

    drift: float = attrs.field(validator=checks.finite)
    volatility: float = attrs.field(validator=checks.nonnegative)
    start: float = attrs.field(validator=checks.nonnegative)
    time: float = attrs.field(validator=checks.positive)

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: Floats) -> FloatArray: ...
    def sf(self, x: float | Floats) -> float | FloatArray:
        """Return the chance that the drawdown exceeds `x`."""
        level = floats(x, "x")
        _, direct, reflected = self._terms(level)
        return unwrapped(np.where(level < 0, 1.0, np.minimum(ndtr(-direct) + reflected, 1)))

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Floats) -> FloatArray: ...
    def cdf(self, x: float | Floats) -> float | FloatArray:
        """Return the chance that the drawdown is at most `x`."""
        level = floats(x, "x")
        _, direct, reflected = self._terms(level)
        return unwrapped(np.where(level < 0, 0.0, np.maximum(ndtr(direct) - reflected, 0)))

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: Floats) -> FloatArray: ...
    def pdf(self, x: float | Floats) -> float | FloatArray:
        """Return the density at `x`."""
        if self.volatility == 0:
            raise InputError("volatility must be above 0 for the drawdown to have a density")
        level = floats(x, "x")
        clipped, direct, reflected = self._terms(level)
        variance = self.volatility**2 * self.time
        images = np.exp(-(direct**2) / 2) * (1 + np.exp(-2 * self.start * clipped / variance))
        density = images / np.sqrt(2 * np.pi * variance)
        density += 2 * self.drift / self.volatility**2 * reflected
        return unwrapped(np.where(level < 0, 0.0, np.maximum(density, 0)))

    def _terms(self, level: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        x = np.maximum(level, 0)
        excess = x - self.start + self.drift * self.time
        if self.volatility == 0:
            return x, np.where(excess >= 0, np.inf, -np.inf), np.zeros_like(x)
        drift, volatility = np.asarray(self.drift), np.asarray(self.volatility)
        rise = log_fall((x + self.start) / volatility, -drift / volatility, self.time)
        reflected = np.exp(np.minimum(log_reflection(x, drift, volatility) + rise, 0))
        return x, excess / (volatility * np.sqrt(self.time)), reflected
