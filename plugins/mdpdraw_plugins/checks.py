"""The refusal of an argument, in the words that mdpdraw uses."""

import math
from numbers import Real

from mdpdraw import InputError


def require(holds: object, name: str, expected: str, value: object) -> None:
    if not holds:
        raise InputError(f"{name} must be {expected}, not {value!r:.80}")


def require_above(least: float, **numbers: object) -> None:
    expected = "a finite number" + (f" above {least:g}" if least > -math.inf else "")
    for name, value in numbers.items():
        require(isinstance(value, Real) and least < float(value) < math.inf, name, expected, value)


def require_whole(**numbers: object) -> None:
    for name, value in numbers.items():
        require(isinstance(value, int) and value > 0, name, "a whole number above 0", value)
