"""Four algorithms and three discretizations on the paper's problem. It needs the plugins.

Usage: python examples/compare_algorithms.py [PLOT]
"""

import sys
from pathlib import Path

import mdpdraw as md
from mdpdraw_plugins.anderson import Anderson
from mdpdraw_plugins.linear_grid import LinearGrid

problem = md.read_scenario(Path(__file__).with_name("paper.toml")).problem
algorithms = {
    "policy iteration": md.PolicyIteration(),
    "modified policy iteration": md.ModifiedPolicyIteration(),
    "Anderson": Anderson(),
    "value iteration": md.ValueIteration(),
}
grids = {
    "trapezoid": md.TrapezoidGrid(cells=400, upper=40, controls=21),
    "linear": LinearGrid(cells=400, upper=40, controls=21),
}
solvers = {f"panels, {name}": md.BellmanSolver(algorithm=one) for name, one in algorithms.items()}
solvers |= {
    f"{name}, policy iteration": md.BellmanSolver(
        discretization=grid, algorithm=md.PolicyIteration()
    )
    for name, grid in grids.items()
}

comparison = md.compare(problem, solvers)
print(comparison)
md.plot(comparison)[0].figure.savefig(sys.argv[1] if sys.argv[1:] else "algorithms.png", dpi=90)
