"""The contract between a law of the gap and a discretization of the Brownian surplus."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus.brownian.formulas import log_reflection

# The drift over a gap, in standard deviations, from which the fronts of a law's atoms and corners
# stand out from one another: if they are few, and if they are many.
SHARP_FEW, SHARP = 8.0, 40.0
_LADDER = np.array([0.25, 1.5, 5, 14])  # typical moves, over which an exponential tail dies away
_DEVIATIONS = np.array([-7, -3.3, 0, 3.3, 7])  # of a Gaussian front, at which it is cut
_MOST_FRONTS = 200  # more than these overlap, and are left to adaptive quadrature


class Kernel(ABC):
    """Expectations over one gap T, each weighted by exp(-rT). All arguments broadcast.

    A subclass defines `discount`, `time_scale`, `log_fall` and `outlasting`. It gives `atoms` and
    `corners` if its law has any, and may override `diffusive_survival` and `breakpoints` for speed.

    Examples
    --------
    >>> kernel = md.Poisson(5).discounted_kernel(0.3, 1e-9)
    >>> x, start, drift, volatility = np.array([[5.0], [4], [3], [2]])
    >>> kernel.survival(x, start, drift, volatility).round(4)
    array([0.0216])
    """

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

    @property
    def corners(self) -> FloatArray:
        """The gaps above 0 at which the law's density starts, stops or jumps."""
        return np.empty(0)

    @final
    def survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        """Return E[exp(-rT); the drawdown moves from `start` to above `x`], for x >= 0."""
        if (risky := volatility > 0).all():
            return self.diffusive_survival(x, start, drift, volatility)
        if not risky.any():
            return riskless_survival(self, x - start + volatility, drift)
        x, start, drift, volatility, risky = np.broadcast_arrays(x, start, drift, volatility, risky)
        result = np.empty(x.shape)
        result[~risky] = riskless_survival(self, (x - start)[~risky], drift[~risky])
        result[risky] = self.diffusive_survival(*(a[risky] for a in (x, start, drift, volatility)))
        return result

    def diffusive_survival(
        self, x: FloatArray, start: FloatArray, drift: FloatArray, volatility: FloatArray
    ) -> FloatArray:
        """Return `survival` where the volatility is above 0: by default, from `log_fall`."""
        slope = drift / volatility
        direct = self.log_fall((x - start) / volatility, slope)
        rise = self.log_fall((x + start) / volatility, -slope)
        reflected = np.minimum(log_reflection(x, drift, volatility) + rise, 0)
        return np.asarray(np.exp(direct) + np.exp(reflected))

    def breakpoints(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        """Return the moves of the drawdown between which `survival` is smooth, a row a control.

        By default they are a ladder of typical moves, and the sharp fronts of `atoms` and
        `corners`. Quadrature starts from them, and halves further where it must.
        """
        travel = -drift[:, None] * self.time_scale
        width = volatility[:, None] * np.sqrt(self.time_scale)
        up, down = width + np.maximum(travel, 0), -width + np.minimum(travel, 0)
        ladder = np.hstack([up * _LADDER, down * _LADDER])
        times = np.append(self.atoms[0], self.corners)
        sharp = np.abs(travel) > np.clip(2 * len(times), SHARP_FEW, SHARP) * width
        if not (sharp.any() and 0 < len(times) <= _MOST_FRONTS):
            return ladder
        return np.hstack([ladder, fronts(times, drift, volatility) * sharp])


def fronts(times: FloatArray, drift: FloatArray, volatility: FloatArray) -> FloatArray:
    """Return the mean move over each of the `times`, and moves around it, a row a control."""
    spreads = np.sqrt(times)[:, None] * (_DEVIATIONS if volatility.any() else np.zeros(1))
    moves = volatility[:, None, None] * spreads - drift[:, None, None] * times[:, None]
    return moves.reshape(len(drift), -1)


def riskless_survival(kernel: Kernel, distance: FloatArray, drift: FloatArray) -> FloatArray:
    """Return the discounted chance that the drawdown, with no volatility, rises past `distance`."""
    arrival = np.maximum(-distance / np.where(drift == 0, np.inf, drift), 0)
    later, standing = kernel.outlasting(arrival), kernel.discount * (distance < 0)
    return np.where(drift < 0, later, np.where(drift > 0, kernel.discount - later, standing))
