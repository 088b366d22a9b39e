"""Seven algorithms and three discretizations on the paper's problem. It needs the plugins.

Usage: python examples/compare_algorithms.py [PLOT]
"""

import sys
from pathlib import Path

import mdpdraw as md
from mdpdraw_plugins.anderson import Anderson
from mdpdraw_plugins.gauss_seidel import GaussSeidel
from mdpdraw_plugins.krylov import Krylov
from mdpdraw_plugins.linear_grid import LinearGrid
from mdpdraw_plugins.linear_program import LinearProgram

problem = md.read_scenario(Path(__file__).with_name("paper.toml")).problem
algorithms = {
    "policy iteration": md.PolicyIteration(),
    "modified policy iteration": md.ModifiedPolicyIteration(),
    "Anderson": Anderson(),
    "value iteration": md.ValueIteration(),
    "Krylov": Krylov(),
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

# These two need finitely many actions, and the linear program a small grid.
small = md.TrapezoidGrid(cells=100, upper=20, controls=11)
for name, one in {"Gauss-Seidel": GaussSeidel(), "linear program": LinearProgram()}.items():
    solvers[f"small trapezoid, {name}"] = md.BellmanSolver(discretization=small, algorithm=one)

comparison = md.compare(problem, solvers)
print(comparison)
md.plot(comparison)[0].figure.savefig(sys.argv[1] if sys.argv[1:] else "algorithms.png", dpi=90)
