"""The sections that say what to buy, and what that gains."""

import contextlib
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mdpdraw.controls.base import drift_of, retained
from mdpdraw.controls.menu import unrestricted
from mdpdraw.controls.survey import finite_levels, most_profitable
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import significant
from mdpdraw.report import results, words
from mdpdraw.report.figures import number, percent, shown
from mdpdraw.report.study import Block, Notice, Picture, Study, by_rule
from mdpdraw.table import Cell, Table
from mdpdraw.treaties.quotes import Quotes

_SHOWN = np.r_[np.linspace(0, 1, 11), 1.25, 1.5, 2]  # thresholds, for a rule that varies smoothly
_SLIGHT = 0.01  # of the value with no cover: a smaller gain is none


def decision(study: Study) -> Iterator[Block]:
    problem, solution, start = study.problem, study.solution, study.start
    held = (
        "the next inspection"
        if problem.term == 1
        else f"the next renewal, after {problem.term:,} inspections"
    )
    yield (
        f"At a drawdown of {number(start)}, "
        f"{words.instruction(problem, b := solution.policy(start))}, "
        f"and keep to that until {held}. {_price(study, b)}"
    )
    yield (
        f"At each {'inspection' if problem.term == 1 else 'renewal'}, look up the "
        f"drawdown: how far "
        "the surplus lies under its record high. A breach is an inspection that finds it above "
        f"{number(problem.threshold, 6)}."
    )
    yield _rule(study)
    yield from _low_retentions(study)
    yield f"{words.where_cover_stops(problem, solution, 3)}. {_why_cover_stops(study)}"
    yield Picture(solution, "The value and the rule, against the drawdown.")


def quotes(study: Study) -> Iterator[Block]:
    space = unrestricted(study.problem.controls)
    assert isinstance(space, Quotes)
    rows: list[dict[str, Cell]] = [
        {
            "treaty": words.with_terms(study.problem, level, str(row["name"])),
            "premium": row["premium"],
            "expected recoveries": row["recoveries"],
            "expected profit": row["profit"],
            "1-in-200 loss": row["one_in_200"],
            "value if held for ever": study.held[level],
        }
        for level, row in enumerate(space.table())
        if level in study.held
    ]
    yield (
        "The amounts are for a year. The 1-in-200 loss is the net loss that is passed with the "
        "chance 0.5%. The value counts breaches and the profit given up, and the least is best."
    )
    yield shown(
        Table(tuple(sorted(rows, key=lambda row: float(row["value if held for ever"] or 0))))
    )
    yield (
        "Each treaty is taken to pay for every claim of the year: with no aggregate limit or "
        "deductible, and with unlimited free reinstatements."
    )


def gain(study: Study) -> Iterator[Block]:
    problem, key = study.problem, "value" if study.problem.cost_weight else "breaches"
    ours, constant, bare = (float(row[key] or 0) for row in study.comparison)
    ours, name = min(ours, constant), words.least_cover(problem)
    if isinstance(problem.controls, Quotes):  # some quote may earn more than no cover does
        bare, name = study.held[0], words.NO_REINSURANCE
    if bare - ours <= _SLIGHT * bare:
        yield (
            f"No rule gains more than {percent(_SLIGHT)} over {name}, whose value is "
            f"{number(bare)}."
        )
    else:
        rest = (constant - ours) / (bare - ours)
        rest = round(rest, 2) or round(rest, 3)  # so that the two shares add up
        yield (
            f"The rule lowers the value from {number(bare)}, with {name}, to "
            f"{number(ours)}. Of that "
            f"gain, {percent(1 - rest)} comes from the choice of treaty, which held for ever gives "
            f"{number(constant)}. The other {percent(rest)} comes from changing it with the "
            "drawdown."
        )
    yield f"From a drawdown of {number(study.start)}, expected and discounted:"
    yield by_rule(study.comparison)
    if problem.cost_weight:
        yield "The value is the breaches plus the weighted profit given up. The least is best."


def _price(study: Study, b: float) -> str:
    problem, surplus, pace = study.problem, study.scenario.surplus, study.pace
    profit = float(drift_of(problem.controls, np.array(b)))
    left = f"an expected profit of {number(profit)} {pace}"
    if profit < 0:
        left = f"no profit, but an expected loss of {number(-profit)} {pace}"
    terms = surplus and results.terms_of(problem, surplus, b)
    if not terms or words.keeps_all(problem, b):
        return f"That leaves {left}."
    return (
        f"The premium is {number(terms.premium)} {pace}, against expected recoveries of "
        f"{number(terms.recoveries)}. That leaves {left}."
    )


def _steps(study: Study) -> list[tuple[str, float]]:
    """Return the drawdowns of the rule's table, in words, and the control at each."""
    if finite_levels(study.problem.controls) is None:
        z = (study.problem.threshold or 1) * _SHOWN
        return [(number(one), study.solution.policy(one)) for one in z.tolist()]
    starts, levels = zip(*results.bands(study.solution), strict=True)
    spans = [f"{number(low)} to {number(high)}" for low, high in pairwise(starts)]
    return list(
        zip([*spans, f"above {number(starts[-1])}" if spans else "any"], levels, strict=True)
    )


def _rule(study: Study) -> Table:
    rows: list[dict[str, Cell]] = []
    for span, b in _steps(study):
        treaty, profit = (
            words.instruction(study.problem, b),
            drift_of(study.problem.controls, np.array(b)),
        )
        if not rows or rows[-1]["treaty"] != treaty:
            rows.append(
                {
                    "drawdown": span,
                    "treaty": treaty,
                    f"expected profit {study.pace}": number(float(profit)),
                }
            )
    return Table(tuple(rows))


def _low_retentions(study: Study) -> Iterator[Block]:
    """A retention is under a claim if less of that is kept, as a share, than of a tiny one."""
    if (claims := study.scenario.claims) is None:
        return
    controls, smallest = study.problem.controls, claims.amounts[claims.amounts > 0].min()
    levels, sizes = finite_levels(controls), smallest * np.array([1e-9, 1])
    for b in [b for _, b in _steps(study)] if levels is None else levels.tolist():
        with contextlib.suppress(InputError):
            tiny, own = retained(controls, np.array([b]), sizes) / sizes
            if own < tiny - 1e-9:
                yield Notice(
                    f"The choice to {words.instruction(study.problem, b)} has a "
                    f"retention under the "
                    f"smallest claim in the file, {number(smallest)}. If smaller claims exist "
                    f"and were left "
                    "out, its recoveries are understated."
                )
                return


def _why_cover_stops(study: Study) -> str:
    problem, solution = study.problem, study.solution
    far, best = solution.policy(1e3 * (problem.breaks[-1] or 1)), most_profitable(problem.controls)
    same = words.instruction(problem, far) == words.instruction(problem, best)
    if not same or not np.ptp(solution.policy(solution.policy_curve.edges)):
        return ""
    if "penalty" in problem.extensions:
        return (
            "Past its cap, the penalty is the same however deep the drawdown. A higher cap keeps "
            "cover for longer."
        )
    cap = significant(2 * problem.threshold or 1, 2)
    return (
        "A breach costs the same however deep it is. So once breaches are all but "
        "certain, a further "
        "loss adds little, and profit is the quickest way back. A penalty that grows "
        "with the depth "
        f'keeps cover for longer: write penalty = {{ kind = "shortfall", cap = {cap:.12g} }}, and '
        "scale cost_weight to it."
    )
