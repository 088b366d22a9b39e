"""The abstract space of controls."""

from abc import ABC, abstractmethod

import numpy as np

from mdpdraw._arrays import FloatArray
from mdpdraw.errors import InputError


class ControlSpace(ABC):
    """The controls b that the insurer may choose, and how each moves the surplus.

    A control may have any scale and either direction.
    """

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest control, both finite and both allowed."""

    @abstractmethod
    def drift(self, b: FloatArray) -> FloatArray:
        """Return the drift of the surplus under each control."""

    @abstractmethod
    def volatility(self, b: FloatArray) -> FloatArray:
        """Return the volatility of the surplus under each control, 0 or more."""

    def allowed_levels(self) -> FloatArray | None:
        """Return the controls if only finitely many are allowed; None for the whole interval."""
        return None

    def describe_control(self, b: float) -> str:
        """Return a control as a report should show it."""
        return f"{b:.4g}"

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        """Return the part of each claim that the insurer pays. Only `backtest` needs it."""
        raise InputError(f"{type(self).__name__} must define retained_claims for a backtest")


def motion(controls: ControlSpace, b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the drift and the volatility in the shape of `b`, checked."""
    flat = np.concatenate([np.ravel(b), controls.bounds])
    drift, volatility = np.empty(flat.shape), np.empty(flat.shape)
    drift[:], volatility[:] = controls.drift(flat), controls.volatility(flat)
    valid = np.isfinite(drift + volatility) & (volatility >= 0)
    if not valid.all():
        at = np.argmin(valid)
        raise InputError(
            f"{type(controls).__name__} must give a finite drift and a finite volatility of 0 or "
            f"more, but at b = {flat[at]:g} they are {drift[at]:g} and {volatility[at]:g}"
        )
    volatility[volatility < 1e-13 * volatility.max()] = 0  # such as cos(pi / 2)
    return drift[:-2].reshape(np.shape(b)), volatility[:-2].reshape(np.shape(b))
