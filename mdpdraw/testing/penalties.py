"""The contract of `Penalty`."""

import numpy as np

from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.inspection.parametric import Poisson
from mdpdraw.numerics.arrays import floats
from mdpdraw.penalty import Penalty, cost_of, largest_cost, require_valid, settling_excess
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solver import solve
from mdpdraw.testing.contract import Contract

_SIZES = np.geomspace(1e-6, 1e12, 91)


def check_penalty(penalty: Penalty) -> None:
    """Check the cost, that `breaks` lists each jump, and a solve.

    Parameters
    ----------
    penalty : Penalty
        An instance of the class under test.

    Raises
    ------
    AssertionError
        If the contract is broken. The message names the breach and its remedy.
    """
    contract, excess = Contract(penalty), np.r_[-_SIZES[::-1], 0, _SIZES]
    contract.is_a(Penalty)
    with contract.running("cost", "Write it with NumPy functions, such as np.where"):
        require_valid(penalty, _SIZES[-1])
    with np.errstate(over="ignore"):
        contract.vectorised("cost", penalty.cost, excess)
    with contract.running("breaks", "It takes no argument, and returns excesses"):
        stated = np.append(floats(penalty.breaks(), "breaks()"), np.inf)
        for place in np.asarray(Penalty.breaks(penalty)).tolist():
            near = 1e-9 * abs(place) + 1e-300
            height = np.ptp(cost_of(penalty, place + np.array([-near, near])))
            contract.require(
                height <= 1e-4 * largest_cost(penalty) or np.abs(stated - place).min() <= near,
                f"cost jumps at the excess {place:g}: add that to breaks, or remove the override",
            )
    contract.travels(penalty, lambda one: cost_of(one, excess))

    unit = max(settling_excess(penalty, 0.5), np.abs(stated[:-1]).max(initial=0)) or 1.0
    cover = ProportionalReinsurance(eta=unit, theta=2 * unit, sigma=unit, bounds=(0.5, 1))
    problem = DrawdownProblem(
        controls=cover, inspection=Poisson(1), threshold=2 * unit, discount_rate=1, penalty=penalty
    )
    with contract.running("solving with it", "Does breaks list each jump?"):
        solve(problem, rtol=1e-3)
