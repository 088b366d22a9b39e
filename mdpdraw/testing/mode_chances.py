"""The contract of `Modes`."""

import numpy as np

from mdpdraw.controls.survey import representatives
from mdpdraw.discretization.tolerance import Tolerance
from mdpdraw.modes.base import Modes, Name
from mdpdraw.modes.scheme import Scheme
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.solver import solved_by_mode
from mdpdraw.testing.contract import Contract

_RTOL = 1e-2  # of the solve
_STEPS, _SMOOTH = 400, 0.1  # between two breaks, and the most that a chance may change in one


def check_modes(modes: Modes[Name]) -> None:
    """Check the problems, the chances and the fees, where the chances jump, and a solve.

    Parameters
    ----------
    modes : Modes
        An instance of the class under test.

    Raises
    ------
    AssertionError
        If the contract is broken. The message names the breach and its remedy.
    """
    contract = Contract(modes)
    contract.is_a(Modes)
    with contract.running("problems, following or fee", "Write them with NumPy functions"):
        scheme = Scheme.of(modes)
        for mode, name in enumerate(scheme.names):
            chances = scheme.chances(mode, *(grid := _grid(scheme, mode)))
            again = scheme.chances(mode, grid[0][::-1], grid[1])[::-1]
            fault = f"in the mode {name!r}, following must depend on each z and b alone"
            contract.agree(again, chances, 1e-9, fault, atol=1e-12)
            steps = np.abs(np.diff(chances, axis=1)).max(axis=(2, 3))
            contract.require(
                steps < _SMOOTH,
                f"in the mode {name!r}, following jumps near z = "
                f"{grid[0][:, 1:].flat[steps.argmax()]:.3g}: make that a break of its "
                f"problem, as a "
                "rung of inspection_above is",
            )
    contract.travels(modes, lambda one: (own := Scheme.of(one)).chances(0, *_grid(own, 0)))
    with contract.running("solving with it", "Does following jump only at the problems' breaks?"):
        solved_by_mode(modes, Tolerance.aim(_RTOL))


def _grid(scheme: Scheme, mode: int) -> tuple[FloatArray, FloatArray]:
    """Return drawdowns, a row for each stretch between two breaks, and controls."""
    breaks = np.unique(np.concatenate([[0], *(one.breaks for one in scheme.problems)]))
    ends = np.append(breaks, (breaks[-1] or 1) * np.array([3, 10, 100]))
    z = chebyshev.spread(ends[:-1], ends[1:], np.linspace(-1, 1, _STEPS) * (1 - 1e-9))
    return z[..., None], representatives(scheme.problems[mode].controls, 5)
