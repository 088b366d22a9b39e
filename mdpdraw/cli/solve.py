"""mdpdraw solve"""

import argparse
import json
from pathlib import Path

import numpy as np

from mdpdraw.analysis.actions import action_values
from mdpdraw.analysis.best_constant import constant_of
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.sweeps import tabulate
from mdpdraw.cli import common, display
from mdpdraw.discretization.automatic import method_for
from mdpdraw.errors import InputError, MdpdrawError
from mdpdraw.modes.scheme import named, problems_of
from mdpdraw.numerics.arrays import FloatArray, nonnegative_floats, significant
from mdpdraw.problem import DrawdownProblem
from mdpdraw.report import results, words
from mdpdraw.scenarios.scenario import Scenario
from mdpdraw.solution import Solution, landmarks
from mdpdraw.storage import save
from mdpdraw.table import Cell, Table


def configure(commands: common.Commands) -> None:
    parser = common.command(
        commands, run, plots="the value and the rule", tables="z, value and policy"
    )
    common.add_drawdowns(parser)
    parser.add_argument(
        "--actions",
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
    scenario = common.opened(options, takes_horizon=True, takes_modes=True)
    problem = scenario.problem
    z = nonnegative_floats(options.at or landmarks(problem.threshold), "--at")
    nonnegative_floats(options.start, "--start")
    if scenario.modes is not None:
        _run_modes(options, scenario, z)
        return
    solution, *later = stages = common.solved_in_stages(scenario)
    actions, rule = _actions(scenario, stages, z, options.actions), solution.table(z)
    lists = {name: [row[name] for row in rule] for name in rule.columns}
    lists |= {name: costs.tolist() for name, costs in actions.items()}
    if options.save:
        save(solution, options.save)
    if options.csv:
        words.described(Table.of(lists), problem, "policy").to_csv(options.csv)
    display.draw(options, solution, scenario.name)
    diffusion = None if scenario.inspections else results.diffusion_of(problem, options.start)
    if options.json:
        inputs = words.describe(scenario).splitlines()
        more: dict[str, object] = {"error_estimate": solution.error_estimate, "inputs": inputs}
        if scenario.inspections:
            more["later"] = [
                {"value": one.value(z).tolist(), "policy": one.policy(z).tolist()} for one in later
            ]
        if diffusion is not None:
            true = value_to_compare(problem, diffusion, options.start)
            more["diffusion"] = {"reported": diffusion.value(options.start), "true": true}
        print(json.dumps(lists | more))
        return
    print(words.describe(scenario), _rule(problem, solution, z, actions), sep="\n", end="\n\n")
    print(words.where_cover_stops(problem, solution))
    print(f"Relative error of the value: estimated at {solution.error_estimate:.1e}\n", flush=True)
    if scenario.inspections:
        print(f"From a drawdown of {options.start:g}, as the end draws near:")
        print(_stages(problem, stages, options.start))
        return
    try:
        with common.waiting("comparing rules", "rule", 3 + (diffusion is not None)) as bar:
            constant = constant_of(problem, options.start)
            rules = {"optimal rule": solution} | results.simpler_rules(problem, constant)
            rules |= {} if diffusion is None else {"the diffusion's rule": diffusion}
            table = results.side_by_side(problem, rules, options.start, bar.update)
    except MdpdrawError as error:
        print(f"No comparison with simpler rules: {error}")
        return
    print(f"{words.heading(problem, options.start)}\n{table}")
    if diffusion is not None:
        reported = diffusion.value(options.start)
        print(f"\nThe diffusion itself would put the value of its rule at {reported:.3g}")
    elif problem.has_jumps:
        print("\nThere is no diffusion to compare with: the claims have an infinite variance")


def _run_modes(options: argparse.Namespace, scenario: Scenario, z: FloatArray) -> None:
    if options.save or options.actions:
        raise InputError(
            f"{'--save' if options.save else '--actions'} is for one problem, and does "
            f"not take modes"
        )
    solutions = named(scenario.subject, common.solved_modes(scenario))
    assert isinstance(solutions, dict)
    table = tabulate([solutions], at=z, labels=[{}])
    display.draw(options, solutions, scenario.name)
    if options.csv:
        table.to_csv(options.csv)
    if options.json:
        print(json.dumps(table.rows))
        return
    print(words.describe(scenario))
    for (mode, solution), problem in zip(
        solutions.items(), problems_of(scenario.subject), strict=True
    ):
        print(f"In the mode {solution.axis.mode_name(mode)}:\n{_rule(problem, solution, z, {})}\n")
    print(f"Relative error of the values: estimated at {solution.error_estimate:.1e}")


def _actions(
    scenario: Scenario, stages: list[Solution], z: FloatArray, controls: list[float]
) -> dict[str, FloatArray]:
    """Return a column for each control: the cost of taking it today, and the best ones later."""
    if not controls:
        return {}
    if scenario.inspections == 1:
        raise InputError("--actions needs a horizon of at least 2 inspections, or none")
    following = stages[min(1, len(stages) - 1)]
    name = scenario.problem.controls.control_name
    names = (f"cost of {name(b)}" if name(b) else f"cost at b = {b:g}" for b in controls)
    costs = action_values(scenario.problem, following, z, np.array(controls)[:, None])
    return dict(zip(names, costs, strict=True))


def _rule(
    problem: DrawdownProblem, solution: Solution, z: FloatArray, actions: dict[str, FloatArray]
) -> Table:
    describe, rows = problem.controls.describe_control, list[dict[str, Cell]]()
    digits = 4 if solution.error_estimate > 1e-5 and not method_for(problem).usual.demanded else 6
    for row, at in enumerate(z.tolist()):
        costs = {"value": solution.value(at)} | {name: one[row] for name, one in actions.items()}
        rows.append({"drawdown": at, words.control_word(problem): describe(solution.policy(at))})
        rows[-1] |= {name: significant(figure, digits) for name, figure in costs.items()}
    return Table(tuple(rows))


def _stages(problem: DrawdownProblem, stages: list[Solution], start: float) -> Table:
    rows: list[dict[str, Cell]] = []
    for left in np.unique(np.geomspace(1, len(stages), 10).round().astype(int))[::-1].tolist():
        retention = problem.controls.describe_control(stages[-left].policy(start))
        value = significant(stages[-left].value(start), 4)
        rows.append(
            {"inspections left": left, words.control_word(problem): retention, "value": value}
        )
    return Table(tuple(rows))
