"""Array types, and the conversions at the edge of the public interface."""

import contextlib
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdpdraw.errors import InputError

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating | np.integer] | Sequence[float]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

TINY = 1e-300
HUGE = 1e100  # stands for infinity where a square must stay finite
NEGLIGIBLE = 1e-250  # a smaller value is reported as 0, and has no relative accuracy


def floats(values: ArrayLike, name: str) -> FloatArray:
    """Return `values` as an array of finite floats, or refuse them by `name`."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{name} must have no masked entries: leave them out, with compressed()")
    try:
        array, kind = np.asarray(values, dtype=np.float64), np.asarray(values).dtype.kind
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r:.60}") from None
    if kind in "mM":
        raise InputError(f"{name} must be numbers, not dates or durations: convert them to years")
    require(array, np.isfinite(array), f"{name} must be finite")
    return array


def nonnegative_floats(values: ArrayLike, name: str) -> FloatArray:
    array = floats(values, name)
    require(array, array >= 0, f"{name} must be 0 or more")
    return array


def require(array: FloatArray, valid: BoolArray, rule: str) -> None:
    """Refuse the first entry of `array` that is not `valid`."""
    if not valid.all():
        raise InputError(f"{rule}, not {array[~valid].flat[0]:g}")


def frozen(array: FloatArray) -> FloatArray:
    """Return a read-only copy."""
    copy = np.array(array, dtype=np.float64)
    copy.flags.writeable = False
    return copy


def unwrapped(array: FloatArray) -> float | FloatArray:
    """Return a float for an array with no axes, so that a float in gives a float out."""
    return float(array) if array.ndim == 0 else array


def significant(number: float, digits: int) -> float:
    """Round to so many significant digits."""
    return float(f"{number:.{digits}g}")


def generator(rng: Seed) -> np.random.Generator:
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(rng, np.random.RandomState):  # which cannot spawn streams
            return np.random.default_rng(rng)
    raise InputError(f"rng must be a seed of 0 or more, or a Generator, not {rng!r}")
