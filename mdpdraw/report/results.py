"""Figures that both the commands and the page show."""

from collections.abc import Callable

import attrs
import numpy as np

from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.analysis.tradeoff import tradeoff
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.periods import DAYS_A_YEAR, Dates
from mdpdraw.controls.survey import most_profitable
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import Tolerance, warn_if_short
from mdpdraw.numerics.arrays import FloatArray, significant
from mdpdraw.problem import DrawdownProblem
from mdpdraw.report.words import least_cover
from mdpdraw.solution import Solution
from mdpdraw.solver import solved
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.retained import has_diffusion
from mdpdraw.table import Cell, Table

_DIFFUSION_RTOL = 1e-4
_RTOL, _SHOWN = 1e-5, 1e-3  # of the figures side by side: their aim, and what their digits need


def diffusion_of(problem: DrawdownProblem) -> Solution | None:
    """Solve the diffusion approximation of a problem with jumps, if it has one."""
    if not problem.has_jumps or not has_diffusion(problem.controls):
        return None
    return solved(attrs.evolve(problem, surplus=Brownian()), Tolerance.aim(_DIFFUSION_RTOL))


def simpler_rules(problem: DrawdownProblem, constant: float) -> dict[str, float | Solution]:
    return {
        f"best constant retention, {problem.controls.describe_control(constant)}": constant,
        least_cover(problem): most_profitable(problem.controls),
    }


def side_by_side(
    problem: DrawdownProblem,
    rules: dict[str, float | Solution],
    start: float,
    progress: Callable[[], object] = lambda: None,
) -> Table:
    """Return the breaches and the profit given up under each of the named `rules`."""
    rows: list[dict[str, Cell]] = []
    for name, policy in rules.items():
        breaches, profit, error = tradeoff(
            problem, policy, start, method_for(problem).at_most(_RTOL)
        )
        warn_if_short(error, _SHOWN, f"the figures for {name}")
        figures = {"breaches": breaches, "profit given up": profit}
        if problem.cost_weight:
            figures["value"] = breaches + problem.cost_weight * profit
        rows.append({"rule": name, **{key: significant(x, 4) for key, x in figures.items()}})
        progress()
    return Table(tuple(rows))


def within_window(days: Dates | None, claims: Claims) -> FloatArray | None:
    """Return the schedule in years from the window's start, if it covers the window."""
    if days is None:
        return None
    since = days.astype("datetime64[D]") - np.datetime64(claims.start)
    times = since.astype(np.float64) / DAYS_A_YEAR
    longest = np.diff(times).max()
    covers = times[0] <= longest and times[-1] >= claims.years - longest
    return times[times >= 0] if covers else None


def of_history(path: SurplusPath) -> dict[str, float]:
    return {
        "inspections": int(path.inspected.sum()),
        "breaches": int(path.breached.sum()),
        "largest_drawdown": float(path.drawdown.max()),
        "profit": float(path.surplus[-1]),
    }
