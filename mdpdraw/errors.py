"""Every refusal that the package makes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mdpdraw.solution import Solution


class MdpdrawError(Exception):
    """Base class of the package's errors."""


class InputError(MdpdrawError, ValueError):
    """An argument or a file is not valid. The message says what would be."""


class NotFiniteError(InputError):
    """An algorithm needs finitely many actions, which the model does not have."""


class ConvergenceError(MdpdrawError):
    """The tolerance was not reached.

    Parameters
    ----------
    message : str
        The error that was reached, and the remedy.
    solution : Solution
        The best so far, with its own error estimate. With modes, it is that of the first.
    solutions : mapping to Solution, optional
        Those of all modes.
    """

    def __init__(
        self, message: str, solution: Solution, solutions: Mapping[Hashable, Solution] | None = None
    ) -> None:
        super().__init__(message, solution)  # both in `args`, so that it survives pickling
        self.solution, self.solutions = solution, solutions or {}

    def __str__(self) -> str:
        return str(self.args[0])


class InputWarning(UserWarning):
    """Input was accepted, but part of it was skipped, merged or read on an assumption."""
