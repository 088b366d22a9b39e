"""The abstract modes."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.problem import DrawdownProblem

if TYPE_CHECKING:
    import typing_extensions  # a default needs Python 3.13

    Name = typing_extensions.TypeVar("Name", bound=Hashable, default=str)
else:
    Name = TypeVar("Name", bound=Hashable)


class Modes(ABC, Generic[Name]):
    """Whole problems, of which one applies from each renewal to the next.

    A subclass gives `problems`, as an attribute or a property, and defines `following`. The modes
    may differ in anything but the discount rate. Their names are text, unless the class says
    otherwise, as in `Modes[int]`.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> class Alternating(md.Modes):
    ...     problems = {"odd": problem, "even": problem}
    ...
    ...     def following(self, mode, z, b):
    ...         return np.array([mode == "even", mode == "odd"], dtype=float)
    >>> round(md.solve(Alternating())["odd"].value(4), 3)
    0.103
    """

    if TYPE_CHECKING:

        @property
        def problems(self) -> Mapping[Name, DrawdownProblem]:
            """The problem of each mode."""

    @abstractmethod
    def following(self, mode: Name, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the chances of the next renewal's mode, if this one finds `z` and chooses `b`.

        `z` and `b` have one shape. The result has one more axis, the last, in the order of
        `problems`; a single row serves for all. It may jump in z only at the problems' breaks, and
        may depend on b only if the controls are finite.
        """

    def fee(self, mode: Name, b: FloatArray) -> FloatArray:
        """Return what it costs to choose each `b` in `mode`, in the unit of the penalty."""
        return np.zeros(np.shape(b))
