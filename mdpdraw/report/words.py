"""A scenario and its rule, in words."""

import contextlib

import numpy as np

from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.numerics.arrays import significant
from mdpdraw.problem import DrawdownProblem
from mdpdraw.scenarios.scenario import Scenario
from mdpdraw.solution import Solution
from mdpdraw.table import Cell, Table

NO_COVER = "no reinsurance"
_CLAIMS = np.array([1e-100, 1e100, 1e200])  # that tell a share from a limit


def rounded(number: Cell, digits: int = 3) -> str:
    """Write no more digits than the data hold, with an exponent only if it is very small."""
    value = significant(float(number or 0), digits)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}"


def describe(scenario: Scenario) -> str:
    """Say what was read, and the parameters in use."""
    return "\n".join([*portfolio(scenario), *model(scenario)]) + "\n"


def portfolio(scenario: Scenario) -> list[str]:
    days, lines = scenario.schedule, []
    if scenario.claims is not None:
        lines += scenario.claims.summary().splitlines()
    if days is not None and isinstance(scenario.problem.inspection, Empirical):
        lines.append(f"{len(days):,} inspection days from {days[0]} to {days[-1]}")
    return lines + ["Time is in years of 365.25 days, and money in the unit of the claims"] * bool(
        lines
    )


def model(scenario: Scenario) -> list[str]:
    problem = scenario.problem
    weight = f", cost weight {problem.cost_weight:g}" if problem.cost_weight else ""
    lines = [f"Surplus: {problem.surplus!r}"] * (problem.has_jumps)
    lines += [
        f"Controls: {problem.controls!r}",
        f"Inspection: {problem.inspection!r}",
        *(f"Inspection above {z:g}: {law!r}" for z, law in problem.inspection_above.items()),
        f"Threshold {problem.threshold:g}, discount rate {problem.discount_rate:g}{weight}",
    ]
    if "penalty" in problem.extensions:
        lines.append(f"Penalty: {problem.penalty!r}; breaches are counted at their penalty")
    if scenario.inspections:
        lines.append(f"Horizon: {scenario.inspections:,} inspections after today's")
    return lines


def instruction(problem: DrawdownProblem, b: float) -> str:
    """Say what a control does to a claim, if that is to keep a share or to pay up to a limit."""
    with contextlib.suppress(InputError):
        kept = problem.controls.retained_claims(np.array([b]), _CLAIMS)
        if (shares := kept / _CLAIMS).min() > 1 - 1e-9:
            return f"buy {NO_COVER}"
        if not kept.any():
            return "cede every claim in full"
        if np.ptp(shares) < 1e-9:
            return f"keep {rounded(100 * shares[0], 2)}% of every claim"
        if shares[0] == 1 and kept[1] == kept[2]:
            return f"pay at most {rounded(kept[1])} of each claim"
    return f"choose {problem.controls.describe_control(b)} ({problem.controls.control_label()})"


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


def where_cover_stops(problem: DrawdownProblem, solution: Solution) -> str:
    bare, tolerance = most_profitable(problem.controls), 1e-6 * np.ptp(problem.controls.bounds)
    z = np.union1d(solution.policy_curve.edges, np.linspace(0, 2 * problem.threshold, 2001))
    name = least_cover(problem)
    for _ in range(3):
        covered = np.flatnonzero(np.abs(solution.policy(z) - bare) > tolerance)
        if not len(covered):
            return f"The rule is {name} at every drawdown"
        if covered[-1] == len(z) - 1:
            return f"The rule never settles on {name}, however large the drawdown"
        z = np.linspace(z[covered[-1]], z[covered[-1] + 1], 101)
    if name == NO_COVER:
        return f"Reinsurance stops above a drawdown of {z[0]:.4g}"
    return f"Above a drawdown of {z[0]:.4g}, the rule is {name}"
