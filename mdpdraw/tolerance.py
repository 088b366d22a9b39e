"""What a solve aims at when the caller names no tolerance."""

import warnings

import numpy as np

from mdpdraw.errors import InputWarning
from mdpdraw.problem import DrawdownProblem

JUMPS_RTOL = 1e-3  # observed claims hold fewer digits than this, and six would take minutes
# The range of the tolerance of a solve that measures another: the least is what can be met.
_REFERENCE, _JUMPS_REFERENCE = (1e-10, 1e-8), (1e-6, 1e-4)


class _Default(float):
    """A tolerance that the caller did not choose. It stays one through copies and workers."""


DEFAULT_RTOL: float = _Default(1e-6)


def aiming_at(rtol: float) -> float:
    """Return a tolerance that, with jumps, may be missed with a warning."""
    return _Default(rtol)


def is_only_an_aim(problem: DrawdownProblem, rtol: float) -> bool:
    """Tell whether a grid that falls short gives a warning, in place of an error."""
    return isinstance(rtol, _Default) and problem.has_jumps


def aim(problem: DrawdownProblem, rtol: float) -> float:
    return max(JUMPS_RTOL, float(rtol)) if is_only_an_aim(problem, rtol) else float(rtol)


def side_rtol(problem: DrawdownProblem, brownian: float) -> float:
    """Return the tolerance for a figure that needs few digits: `brownian`, or the default."""
    return DEFAULT_RTOL if is_only_an_aim(problem, DEFAULT_RTOL) else brownian


def reference_rtol(problem: DrawdownProblem, rtol: float) -> float:
    """Return the tolerance of a solve by which to measure the error of one at `rtol`."""
    if problem.has_jumps:
        return float(np.clip(rtol / 10, *_JUMPS_REFERENCE))
    return float(np.clip(rtol / 100, *_REFERENCE))


def warn_if_short(error: float, rtol: float) -> None:
    if error > rtol:
        warnings.warn(
            f"the relative error is estimated at {error:.1e}, short of the aim of {rtol:g}",
            InputWarning,
            stacklevel=3,
        )
