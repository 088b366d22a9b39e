"""mdpdraw solve"""

import argparse
import json
from pathlib import Path

import attrs
import numpy as np

from mdpdraw.analysis.actions import action_values
from mdpdraw.analysis.evaluation import best_constant, value_to_compare
from mdpdraw.analysis.table import Cell, Table
from mdpdraw.analysis.tradeoff import tradeoff
from mdpdraw.cli import common, report
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError, MdpdrawError
from mdpdraw.files.saved import save
from mdpdraw.files.scenario import Scenario
from mdpdraw.numerics.arrays import FloatArray, nonnegative_floats
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution, landmarks
from mdpdraw.solver import best_effort
from mdpdraw.surplus.models import Brownian, has_diffusion
from mdpdraw.tolerance import JUMPS_RTOL, side_rtol, warn_if_short


def configure(commands: common.Commands) -> None:
    parser = common.command(
        commands, run, plots="the value and the rule", tables="z, value and policy"
    )
    common.add_drawdowns(parser)
    parser.add_argument(
        "--actions",
        type=float,
        nargs="+",
        default=[],
        metavar="B",
        help="also report the cost of taking each of these controls today",
    )
    parser.add_argument(
        "--save", type=Path, metavar="F", help="save the solution, for mdpdraw.load"
    )
    common.add_start(parser)


def run(options: argparse.Namespace) -> None:
    """find the optimal retention rule

    Prints the retention and the value at a few drawdowns, where reinsurance stops, the error,
    and what the rule gains and costs against no reinsurance and the best constant retention.
    """
    scenario = common.opened(options, takes_horizon=True)
    problem = scenario.problem
    z = nonnegative_floats(options.at or landmarks(problem.threshold), "--at")
    nonnegative_floats(options.start, "--start")
    solution, *later = stages = common.solved_in_stages(scenario)
    columns = {"z": z, "value": solution.value(z), "policy": solution.policy(z)}
    actions = _actions(scenario, stages, z, options.actions)
    columns |= actions
    lists = {name: column.tolist() for name, column in columns.items()}
    if options.save:
        save(solution, options.save)
    if options.csv:
        rows = (dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True))
        report.described(Table(tuple(rows)), problem, "policy").to_csv(options.csv)
    report.draw(options, solution, scenario.name)
    diffusion = None if scenario.inspections else _diffusion(problem)
    if options.json:
        inputs = report.describe(scenario).splitlines()
        figures: dict[str, object] = {"error_estimate": solution.error_estimate, "inputs": inputs}
        if scenario.inspections:
            figures["later"] = [
                {"value": one.value(z).tolist(), "policy": one.policy(z).tolist()} for one in later
            ]
        if diffusion is not None:
            true = value_to_compare(problem, diffusion, options.start)
            figures["diffusion"] = {"reported": diffusion.value(options.start), "true": true}
        print(json.dumps(lists | figures))
        return
    print(report.describe(scenario), _rule(problem, solution, z, actions), sep="\n", end="\n\n")
    print(_where_cover_stops(problem, solution))
    print(f"Relative error of the value: estimated at {solution.error_estimate:.1e}\n", flush=True)
    if scenario.inspections:
        print(f"From a drawdown of {options.start:g}, as the end draws near:")
        print(_stages(problem, stages, options.start))
        return
    try:
        table = _benchmarks(problem, solution, diffusion, options.start)
    except MdpdrawError as error:
        print(f"No comparison with simpler rules: {error}")
        return
    print(f"{report.heading(problem, options.start)}\n{table}")
    if diffusion is not None:
        reported = diffusion.value(options.start)
        print(f"\nThe diffusion itself would put the value of its rule at {reported:.3g}")
    elif "surplus" in problem.extensions:
        print("\nThere is no diffusion to compare with: the claims have an infinite variance")


def _diffusion(problem: DrawdownProblem) -> Solution | None:
    """Solve the diffusion approximation of a problem with jumps, if it has one."""
    if "surplus" not in problem.extensions or not has_diffusion(problem.controls):
        return None
    return best_effort(attrs.evolve(problem, surplus=Brownian()), 1e-4)


def _actions(
    scenario: Scenario, stages: list[Solution], z: FloatArray, controls: list[float]
) -> dict[str, FloatArray]:
    """Return a column for each control: the cost of taking it today, and the best ones later."""
    if controls and scenario.inspections == 1:
        raise InputError("--actions needs a horizon of at least 2 inspections, or none")
    following = stages[min(1, len(stages) - 1)]
    return {
        f"cost at b = {b:g}": action_values(scenario.problem, following, z, b) for b in controls
    }


def _rule(
    problem: DrawdownProblem, solution: Solution, z: FloatArray, actions: dict[str, FloatArray]
) -> Table:
    describe, rows = problem.controls.describe_control, list[dict[str, Cell]]()
    digits = 4 if solution.error_estimate > 1e-5 and "surplus" in problem.extensions else 6
    for row, at in enumerate(z.tolist()):
        figures = {"value": solution.value(at)} | {name: one[row] for name, one in actions.items()}
        rows.append({"drawdown": at, "retention": describe(solution.policy(at))})
        rows[-1] |= {name: float(f"{figure:.{digits}g}") for name, figure in figures.items()}
    return Table(tuple(rows))


def _stages(problem: DrawdownProblem, stages: list[Solution], start: float) -> Table:
    rows: list[dict[str, Cell]] = []
    for left in np.unique(np.geomspace(1, len(stages), 10).round().astype(int))[::-1].tolist():
        retention = problem.controls.describe_control(stages[-left].policy(start))
        value = float(f"{stages[-left].value(start):.4g}")
        rows.append({"inspections left": left, "retention": retention, "value": value})
    return Table(tuple(rows))


def _where_cover_stops(problem: DrawdownProblem, solution: Solution) -> str:
    bare, tolerance = most_profitable(problem.controls), 1e-6 * np.ptp(problem.controls.bounds)
    z = np.union1d(solution.policy_curve.edges, np.linspace(0, 2 * problem.threshold, 2001))
    name = report.least_cover(problem)
    for _ in range(3):
        covered = np.flatnonzero(np.abs(solution.policy(z) - bare) > tolerance)
        if not len(covered):
            return f"The rule is {name} at every drawdown"
        if covered[-1] == len(z) - 1:
            return f"The rule never settles on {name}, however large the drawdown"
        z = np.linspace(z[covered[-1]], z[covered[-1] + 1], 101)
    if name == report.NO_COVER:
        return f"Reinsurance stops above a drawdown of {z[0]:.4g}"
    return f"Above a drawdown of {z[0]:.4g}, the rule is {name}"


def _benchmarks(
    problem: DrawdownProblem, solution: Solution, diffusion: Solution | None, start: float
) -> Table:
    rows: list[dict[str, Cell]] = []
    with common.waiting("comparing rules", "rule", 3 + (diffusion is not None)) as bar:
        constant = best_constant(problem, start=start, rtol=side_rtol(problem, 1e-3)).policy(0)
        bare, describe = most_profitable(problem.controls), problem.controls.describe_control
        rules: dict[str, float | Solution] = {
            "optimal rule": solution,
            f"best constant retention, {describe(constant)}": constant,
            report.least_cover(problem): bare,
        }
        if diffusion is not None:
            rules["the diffusion's rule"] = diffusion
        for name, policy in rules.items():
            breaches, profit, error = tradeoff(problem, policy, start, side_rtol(problem, 1e-5))
            warn_if_short(error, JUMPS_RTOL)
            figures = {"breaches": breaches, "profit given up": profit}
            if problem.cost_weight:
                figures["value"] = breaches + problem.cost_weight * profit
            rows.append({"rule": name, **{key: float(f"{x:.4g}") for key, x in figures.items()}})
            bar.update()
    return Table(tuple(rows))
