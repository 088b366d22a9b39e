"""What backward induction gives for one inspection of a finite horizon."""

from typing import NamedTuple

from mdpdraw.numerics.piecewise import Piecewise


class Stage(NamedTuple):
    value: Piecewise
    policy: Piecewise
    error: float  # relative, with that of all later stages
    states: int
    ceiling: float
