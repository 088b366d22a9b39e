"""What the commands print and draw."""

import argparse
import contextlib
import json

import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.simulation import Simulation
from mdpdraw.analysis.table import Table
from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.files.scenario import Scenario
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.plotting import Result, literal, plot
from mdpdraw.problem import DrawdownProblem

NO_COVER = "no reinsurance"


def describe(scenario: Scenario) -> str:
    """Say what was read, and the parameters in use."""
    problem, days, lines = scenario.problem, scenario.schedule, []
    if scenario.claims is not None:
        lines.append(scenario.claims.summary())
    if days is not None and isinstance(problem.inspection, Empirical):
        lines.append(f"{len(days):,} inspection days from {days[0]} to {days[-1]}")
    if lines:
        lines.append("Time is in years of 365.25 days, and money in the unit of the claims")
    weight = f", cost weight {problem.cost_weight:g}" if problem.cost_weight else ""
    if "surplus" in problem.extensions:
        lines.append(f"Surplus: {problem.surplus!r}")
    lines += [
        f"Controls: {problem.controls!r}",
        f"Inspection: {problem.inspection!r}",
        f"Threshold {problem.threshold:g}, discount rate {problem.discount_rate:g}{weight}",
    ]
    lines[-1:-1] = [
        f"Inspection above {z:g}: {law!r}" for z, law in problem.inspection_above.items()
    ]
    if "penalty" in problem.extensions:
        lines.append(f"Penalty: {problem.penalty!r}; breaches are counted at their penalty")
    if scenario.inspections:
        lines.append(f"Horizon: {scenario.inspections:,} inspections after today's")
    return "\n".join(lines) + "\n"


def least_cover(problem: DrawdownProblem) -> str:
    """Name the most profitable control. It is no reinsurance only if every claim is kept whole."""
    b, claims = most_profitable(problem.controls), np.array([1.0, 1e300])
    with contextlib.suppress(InputError):
        if (problem.controls.retained_claims(np.array([b]), claims) == claims).all():
            return NO_COVER
    return f"the most profitable control, {problem.controls.describe_control(b)}"


def heading(problem: DrawdownProblem, start: float) -> str:
    name = least_cover(problem)
    against = "" if name == NO_COVER else f", with profit given up against {name}"
    return f"From a drawdown of {start:g}, expected and discounted{against}:"


def described(table: Table, problem: DrawdownProblem, column: str) -> Table:
    """Add what the controls in a column stand for, if their space says more than the number."""
    space, top = problem.controls, problem.controls.bounds[1]
    if space.describe_control(top) == ControlSpace.describe_control(space, top):
        return table
    rows = []
    for row in table:
        b = row[column]
        text = space.describe_control(b) if isinstance(b, float) else None
        rows.append(row | {"retention": text})
    return Table(tuple(rows))


def show_table(options: argparse.Namespace, table: Table, heading: str = "") -> None:
    print(json.dumps(table.rows) if options.json else f"{heading}\n{table}".lstrip("\n"))
    if options.csv:
        table.to_csv(options.csv)


def draw(options: argparse.Namespace, result: Result, title: str, xlabel: str = "") -> None:
    if options.plot:
        axes = plot(result)
        for one in axes if xlabel else ():
            one.set_xlabel(literal(xlabel))
        pyplot = checks.optional_module("matplotlib.pyplot", "plot")
        pyplot.suptitle(literal(title))
        pyplot.savefig(options.plot, dpi=130)
        pyplot.close()


def estimate(result: Simulation) -> str:
    text = f"{result.mean:.6g}, standard error {result.standard_error:.2g}, {result.paths:,} paths"
    return text + f"; only {result.hits} met a cost, so draw more" * (result.hits < 30)
