"""Figures that both the commands and the page show."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np

from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.analysis.tradeoff import tradeoff
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.periods import DAYS_A_YEAR, Dates
from mdpdraw.controls.base import drift_of, retained
from mdpdraw.controls.menu import unrestricted
from mdpdraw.controls.survey import most_profitable
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import warn_if_short
from mdpdraw.numerics.arrays import FloatArray, significant
from mdpdraw.problem import DrawdownProblem
from mdpdraw.report.words import control_word, keeps_all, least_cover
from mdpdraw.solution import Solution
from mdpdraw.solver import solved_by_mode
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.retained import has_diffusion
from mdpdraw.table import Cell, Table
from mdpdraw.treaties.cover import Cover
from mdpdraw.treaties.quotes import Quotes

_DIFFUSION_RTOL = 1e-4
_RTOL, _SHOWN = 1e-5, 1e-3  # of the figures side by side: their aim, and what their digits need
_SLIVER = 5e-3  # of the threshold: three digits cannot show a narrower band
_DEVIATIONS = 1.96  # of the range for a chance, which then holds it 19 times in 20


def diffusion_of(problem: DrawdownProblem, start: float) -> Solution | None:
    """Solve the diffusion approximation of a problem with jumps, if it has one, from `start`."""
    if not problem.has_jumps or not has_diffusion(problem.controls):
        return None
    diffusion = attrs.evolve(problem, surplus=Brownian())
    method = method_for(diffusion).judged_at(start)
    return solved_by_mode(diffusion, method.at_most(_DIFFUSION_RTOL), method=method)[0]


def simpler_rules(problem: DrawdownProblem, constant: float) -> dict[str, float | Solution]:
    name = problem.controls.describe_control(constant)
    return {
        f"best constant {control_word(problem)}, {name}": constant,
        least_cover(problem): most_profitable(problem.controls),
    }


def side_by_side(
    problem: DrawdownProblem,
    rules: dict[str, float | Solution],
    start: float,
    progress: Callable[[], object] = lambda: None,
    rtol: float = _RTOL,
) -> Table:
    """Return the breaches and the profit given up under each of the named `rules`."""
    rows: list[dict[str, Cell]] = []
    for name, policy in rules.items():
        breaches, profit, error = tradeoff(
            problem, policy, start, method_for(problem).at_most(rtol)
        )
        warn_if_short(error, max(rtol, _SHOWN), f"the figures for {name}")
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


class Terms(NamedTuple):
    """What a treaty costs and brings in a unit of time."""

    premium: float
    recoveries: float
    profit: float


def terms_of(problem: DrawdownProblem, surplus: CompoundPoisson, b: float) -> Terms | None:
    """Return None if the controls do not tell what the insurer would earn with no cover."""
    space, (claims, _) = unrestricted(problem.controls), surplus.moments()
    if isinstance(space, Quotes | Cover):
        bare = space.premium - claims
    elif keeps_all(attrs.evolve(problem, controls=space), best := most_profitable(space)):
        bare = float(drift_of(space, np.array(best)))
    else:
        return None
    recoveries = surplus.moments(lambda y: y - retained(space, np.array([b]), y))[0]
    profit = float(drift_of(space, np.array(b)))
    return Terms(bare - profit + recoveries, recoveries, profit)


def bands(solution: Solution) -> list[tuple[float, float]]:
    """Return the drawdown from which each level of a finite rule holds, and the level."""
    edges, found = np.unique(solution.policy_curve.edges), [(0.0, solution.policy(0))]
    for left, right in pairwise(edges.tolist()):
        b = solution.policy((left + right) / 2)
        if b != found[-1][1] and right > left:
            if len(found) > 1 and left - found[-1][0] < _SLIVER * (solution.threshold or left):
                found.pop()
            found += [(left, b)] * (b != found[-1][1])
    return found


def chance_range(wins: int, trials: int) -> tuple[float, float]:
    """Return Wilson's interval."""
    extra = _DEVIATIONS**2
    middle = (wins + extra / 2) / (trials + extra)
    half = _DEVIATIONS * (wins * (trials - wins) / trials + extra / 4) ** 0.5 / (trials + extra)
    return max(middle - half, 0), min(middle + half, 1)
