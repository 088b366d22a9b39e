"""The sections that say how far the advice holds: in time, at other prices, on other claims."""

import contextlib
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from mdpdraw.analysis.bootstrapping import Bootstrap
from mdpdraw.analysis.evaluation import value_from, value_to_compare
from mdpdraw.analysis.steady_state import long_run
from mdpdraw.analysis.tradeoff import frontier_within
from mdpdraw.claims.tail import TailFit
from mdpdraw.controls.base import drift_of
from mdpdraw.controls.survey import most_profitable
from mdpdraw.discretization.tolerance import Tolerance, warn_if_short
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import significant
from mdpdraw.report import results, words
from mdpdraw.report.figures import counted, error_in_words, number, percent, shown
from mdpdraw.report.results import chance_range
from mdpdraw.report.study import RTOL, Block, Picture, Study, Verbatim, by_rule
from mdpdraw.scenarios.portfolio import too_few
from mdpdraw.table import Cell, Table

_WEIGHTS = np.array([0.03, 0.3, 1, 3, 10])  # of the frontier, around the scenario's own
_REAL = 0.9  # the chance with which a rule must win, for its gain to be called real
_SAME = 0.01  # of a value: a smaller gain is within its numerical error
_CLOSE = 0.05  # of the value, within which the diffusion's rule is as good
_PACKAGES = "mdpdraw", "mdpdraw-plugins", "numpy", "scipy"


def steady_state(study: Study) -> Iterator[Block]:
    yield "With no discounting, once the start is forgotten:"
    rows: list[dict[str, Cell]] = []
    for name, policy in zip(study.names, study.rules.values(), strict=True):
        try:
            result = long_run(study.problem, policy, rtol=RTOL, n_jobs=study.n_jobs)
            share, profit = percent(result.breach_share), number(result.profit_rate)
        except InputError:
            share, profit = "all, in the end", "no steady state"
        rows.append(
            {"rule": name, "inspections that find a breach": share, f"profit {study.pace}": profit}
        )
        study.tick()
    yield by_rule(rows)


def choices(study: Study) -> Iterator[Block]:
    problem, bare = study.problem, study.comparison[-1]["breaches"]
    profit = abs(float(drift_of(problem.controls, np.array(most_profitable(problem.controls)))))
    usual = problem.cost_weight or float(bare or 0) * problem.discount_rate / (profit or 1)
    weights = [significant(weight, 2) for weight in usual * _WEIGHTS]
    table = frontier_within(
        problem, weights, study.start, Tolerance.aim(RTOL), study.n_jobs, lambda _: study.tick()
    )
    yield (
        "Each optimal rule is the best for one cost weight: the breaches that one unit of profit "
        "is worth. To take another, put its weight in the scenario, as cost_weight."
    )
    yield Picture(table, "Breaches against profit given up. Lower and further left is better.")
    rows: list[dict[str, Cell]] = [
        {
            "cost weight": row["cost_weight"],
            "today": words.instruction(problem, rule.policy(study.start)),
            "breaches": row["breaches"],
            "profit given up": row["profit_given_up"],
        }
        for row, rule in zip(table, table.solutions, strict=False)
    ]
    yield shown(Table(tuple(rows)), 2)


def resampling(study: Study) -> Iterator[Block]:
    result = study.resampling(lambda _: study.tick())
    low, high = np.quantile(result.values, [0.05, 0.95])
    yield (
        "Had other claims of the same kind been the true ones, the rule's value would lie between "
        f"{number(low, 2)} and {number(high, 2)} in nine cases of ten. {_verdict(study, result)}"
    )
    yield shown(result.table(), 2)
    yield Picture(result, "The share of resamples up to each value.")
    fitted = any(
        isinstance(one.sizes, TailFit) for one in getattr(study.on_claims.surplus, "portfolios", ())
    )
    yield f"The other rule: {study.names[1]}. Premiums and terms stay as agreed. " + (
        "The tail is fitted again on each resample."
        if fitted
        else "No resample holds a claim larger than the largest observed, so the true "
        "range is wider."
    )


def _verdict(study: Study, result: Bootstrap) -> str:
    if too_few(study.scenario.claims):
        return "So few claims cannot show whether changing the treaty gains anything."
    if (np.abs(result.gains) <= _SAME * result.values).all():
        return "On every resample, never changing the treaty is as good."
    low, high = chance_range(wins := int((result.gains > 0).sum()), study.resamples)
    verdict = (
        f"only more resamples could tell whether the gain is real, at {percent(_REAL)} or more"
    )
    if low >= _REAL or high < _REAL:
        verdict = (
            "the gain is real" if low >= _REAL else "the data do not show that the gain is real"
        )
    return (
        f"It beats never changing the treaty in {wins:,} of "
        f"{counted(study.resamples, 'resample')}. "
        f"That puts its chance of doing so between {percent(low)} and {percent(high)}, "
        f"so {verdict}."
    )


def diffusion(study: Study) -> Iterator[Block]:
    problem, start = study.on_claims, study.start
    if problem is not study.problem:
        true = value_to_compare(problem, study.solution, start)
        yield (
            "This page solves the diffusion, which puts the value at "
            f"{number(study.solution.value(start))}. On the claims themselves this rule has the "
            f'value {number(true)}. Write surplus = "compound_poisson" to solve on them.'
        )
    elif (approximate := results.diffusion_of(problem, start)) is None:
        yield "The claims have an infinite variance, and so no diffusion approximation."
    else:
        best = study.solution.value(start)
        true, error = value_from(problem, approximate, start, Tolerance.aim(RTOL))
        warn_if_short(error, RTOL, "the value of the diffusion's rule")
        true = max(true, best)
        yield (
            "The usual approximation knows the claims only by their mean and variance. It would "
            f"report a value of {number(approximate.value(start), 2)}. Its rule would truly have "
            f"{number(true, 2)}, where this rule has {number(best, 2)}. "
            + (
                "Its rule is nearly as good."
                if true <= (1 + _CLOSE) * best
                else f"That is {percent(true / (best or true) - 1)} more."
            )
        )


def reproduction(study: Study) -> Iterator[Block]:
    yield (
        f"The value is {number(study.solution.value(study.start))}. "
        f"{error_in_words('the value, at the worst drawdown,', study.solution.error_estimate)} "
        f"The other sections aim at "
        "two or three digits. None of this covers the error of the data or of the model."
    )
    versions = []
    for name in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    options = f"--start {study.start:g} --resamples {study.resamples} --seed {study.seed}"
    yield f"Made by mdpdraw report {options}, with {', '.join(versions)}, from this scenario:"
    yield Verbatim(study.source)
