"""mdpdraw beside three finite-MDP packages, on the paper's problem. Needs the extra `benchmark`.

Usage: python examples/benchmarks/against_packages.py [CELLS] [CONTROLS]
"""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from harness import baseline, dense_grid, header, measure, row

import mdpdraw as md

SCENARIO = Path(__file__).parents[1] / "paper.toml"


def ours(cells, controls):
    z = np.linspace(0, 40, cells + 1)
    return z, md.solve(md.read_scenario(SCENARIO).problem).value(z)


def our_trapezoid(cells, controls):
    grid = md.TrapezoidGrid(cells=cells, upper=40, controls=controls)
    solver = md.BellmanSolver(discretization=grid, algorithm=md.PolicyIteration())
    z = np.linspace(0, 40, cells + 1)
    return z, solver.solve(md.read_scenario(SCENARIO).problem).value(z)


def with_pymdptoolbox(cells, controls):
    from mdptoolbox.mdp import PolicyIteration

    z, rewards, probabilities, discount = dense_grid(cells, controls)
    probabilities /= probabilities.sum(axis=2, keepdims=True)  # it wants sums exact to rounding
    solver = PolicyIteration(probabilities.swapaxes(0, 1), rewards, discount, max_iter=20)
    solver.run()
    return z, -np.array(solver.V)[:-1]


def with_mdpsolver(cells, controls):
    import mdpsolver

    z, rewards, probabilities, discount = dense_grid(cells, controls)
    model = mdpsolver.model()
    model.mdp(discount=discount, rewards=rewards.tolist(), tranMatWithZeros=probabilities.tolist())
    model.solve(tolerance=1e-8)  # absolute, and v(0) is 5e-5
    return z, -np.array(model.getValueVector())[:-1]


ENTRANTS = [
    ("`mdpdraw.solve`", "mdpdraw", ours, 3),
    ("`TrapezoidGrid`, policy iteration", "mdpdraw", our_trapezoid, 3),
    ("QuantEcon, policy iteration", "quantecon", baseline, 3),
    ("pymdptoolbox, policy iteration", "mdptoolbox", with_pymdptoolbox, 1),
    ("mdpsolver, modified policy iteration", "mdpsolver", with_mdpsolver, 1),
]


def main(cells=1000, controls=51):
    exact = md.solve(md.read_scenario(SCENARIO).problem, rtol=1e-9)
    header("Solver", "Seconds", "Peak MB", "Error of v(4)", "Worst error")
    for name, module, work, repeats in ENTRANTS:
        if importlib.util.find_spec(module) is None:
            row(name, "not installed", "", "", "")
            continue
        seconds, peak, (z, values) = measure(work, cells, controls, repeats=repeats)
        errors = np.abs(values / exact.value(z) - 1)
        at_four = errors[np.abs(z - 4).argmin()]
        row(name, f"{seconds:.2f}", f"{peak:,.0f}", f"{at_four:.1e}", f"{errors.max():.1e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
