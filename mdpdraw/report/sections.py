"""The parts of the page. Each is sentences, tables and pictures, and none knows of HTML."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from mdpdraw.analysis.backtesting import replay
from mdpdraw.analysis.best_constant import constant_of
from mdpdraw.analysis.bootstrapping import bootstrap
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.steady_state import long_run
from mdpdraw.analysis.tradeoff import frontier_within
from mdpdraw.controls.survey import most_profitable
from mdpdraw.discretization.tolerance import Tolerance
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import significant
from mdpdraw.plotting.plot import Result
from mdpdraw.problem import DrawdownProblem
from mdpdraw.report import results, words
from mdpdraw.report.words import rounded
from mdpdraw.scenarios.scenario import Scenario
from mdpdraw.solution import Solution
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.table import Cell, Table

_WEIGHTS = np.array([0.1, 0.3, 1, 3, 10])  # of the frontier, around the scenario's own
_RTOL = 1e-2  # of the long run and the frontier
_REAL = 0.9  # of the resamples that a rule must win, for its gain to be called real
_CLOSE = 0.05  # of the value, within which the diffusion's rule is as good
_PACKAGES = "mdpdraw", "mdpdraw-plugins", "numpy", "scipy"


class Picture(NamedTuple):
    result: Result
    caption: str
    xlabel: str = ""


class Verbatim(NamedTuple):
    text: str


Block: TypeAlias = str | Table | Picture | Verbatim


@attrs.frozen(eq=False, kw_only=True)
class Study:
    """A solved scenario, with the figures that several parts need."""

    scenario: Scenario
    source: str  # the text of its file
    solution: Solution
    start: float
    resamples: int
    seed: int
    tick: Callable[[], object]  # shows that work goes on

    @property
    def problem(self) -> DrawdownProblem:
        return self.scenario.problem

    @property
    def pace(self) -> str:
        return "in a unit of time" if self.scenario.claims is None else "a year"

    @cached_property
    def constant(self) -> float:
        return constant_of(self.problem, self.start)

    @cached_property
    def rules(self) -> dict[str, float | Solution]:
        return {"this rule": self.solution} | results.simpler_rules(self.problem, self.constant)

    @cached_property
    def comparison(self) -> Table:
        return results.side_by_side(self.problem, self.rules, self.start, self.tick)

    @cached_property
    def on_claims(self) -> DrawdownProblem:
        """The problem with claims as jumps, even if the scenario solves the diffusion."""
        if self.problem.has_jumps or self.scenario.claims is None:
            return self.problem
        return attrs.evolve(self.problem, surplus=CompoundPoisson(self.scenario.claims))


def decision(study: Study) -> Iterator[Block]:
    problem, solution, start = study.problem, study.solution, study.start
    yield (
        f"At a drawdown of {rounded(start)}, {words.instruction(problem, solution.policy(start))}. "
        "At each inspection, look up how far the surplus lies under its record high, and hold the "
        "treaty for that drawdown until the next one."
    )
    rows: list[dict[str, Cell]] = []
    for z in (problem.threshold or 1) * np.r_[np.linspace(0, 1, 11), 1.25, 1.5, 2]:
        b = solution.policy(z)
        treaty, price = words.instruction(problem, b), float(problem.forgone_drift(np.array(b)))
        if not rows or rows[-1]["treaty"] != treaty:
            rows.append({"at a drawdown of": rounded(z), "treaty": treaty})
            rows[-1][f"profit given up {study.pace}"] = rounded(price)
    yield Table(tuple(rows))
    yield (
        f"{words.where_cover_stops(problem, solution)}. A breach is an inspection that finds the "
        f"drawdown above {rounded(problem.threshold, 6)}."
    )
    ours, _, bare = study.comparison
    yield (
        f"The rule gives up {rounded(ours['profit given up'])} of expected discounted profit. For "
        f"that price the expected discounted breaches are {rounded(ours['breaches'], 2)}, where "
        f"they are {rounded(bare['breaches'], 2)} with {bare['rule']}."
    )
    yield Picture(solution, "The value and the rule, against the drawdown.")


def inputs(study: Study) -> Iterator[Block]:
    yield from words.portfolio(study.scenario)
    problem, jumps = study.problem, study.problem.has_jumps
    yield (
        "Claims arrive at random, at a steady rate, and each is paid at once. Their sizes follow "
        "one law throughout, with no trend or inflation."
        if jumps
        else "The surplus is a Brownian motion, which knows the claims only by mean and variance."
    )
    yield (
        f"Changing the treaty is free. The discount rate is {problem.discount_rate:g}, and "
        + (
            f"one breach is worth {rounded(1 / problem.cost_weight)} of profit."
            if problem.cost_weight
            else "profit has no weight: the rule gives up any for any gain in safety."
        )
    )
    yield from study.scenario.notes
    yield Verbatim("\n".join(words.model(study.scenario)))


def comparison(study: Study) -> Iterator[Block]:
    yield words.heading(study.problem, study.start)
    yield _shown(study.comparison)
    if study.problem.cost_weight:
        yield "The value is the breaches plus the weighted profit given up. The least is best."


def steady_state(study: Study) -> Iterator[Block]:
    yield "With no discounting, once the start is forgotten:"
    rows: list[dict[str, Cell]] = []
    for name, policy in study.rules.items():
        try:
            result = long_run(study.problem, policy, rtol=_RTOL)
            share, profit = f"{rounded(100 * result.breach_share, 2)}%", rounded(result.profit_rate)
        except InputError as error:
            share = profit = "none"
            yield f"For {name}: {error}."
        rows.append(
            {
                "rule": name,
                "inspections that find a breach": share,
                f"profit {study.pace}": profit,
            }
        )
        study.tick()
    yield Table(tuple(rows))


def choices(study: Study) -> Iterator[Block]:
    problem, bare = study.problem, study.comparison[-1]["breaches"]
    profit = abs(float(problem.controls.drift(np.array([most_profitable(problem.controls)]))[0]))
    usual = problem.cost_weight or float(bare or 0) * problem.discount_rate / (profit or 1)
    weights = [significant(weight, 2) for weight in usual * _WEIGHTS]
    table = frontier_within(
        problem,
        weights,
        study.start,
        Tolerance.aim(_RTOL),
        study.scenario.solver.n_jobs,
        lambda _: study.tick(),
    )
    yield (
        "Each optimal rule is the best for one cost weight: the breaches that one unit of profit "
        "is worth. To take another, put its weight in the scenario, as cost_weight."
    )
    yield Picture(table, "Breaches against profit given up. Lower and further left is better.")
    names = {
        "cost weight": "cost_weight",
        "breaches": "breaches",
        "profit given up": "profit_given_up",
    }
    optimal = (row for row in table if row["rule"] == "optimal")
    yield _shown(Table(tuple({name: row[key] for name, key in names.items()} for row in optimal)))


def history(study: Study) -> Iterator[Block]:
    claims = study.scenario.claims
    if claims is None or not claims.daily:
        raise InputError("the claims carry no days, so there is no history to replay")
    days = results.within_window(study.scenario.schedule, claims)
    paths = {
        name: replay(
            study.problem, policy, claims, days, study.start, np.random.default_rng(study.seed)
        )
        for name, policy in study.rules.items()
    }
    timing = "days from the inspection law" if days is None else "the schedule's own days"
    yield f"The observed claims, inspected on {timing}. The rule was fitted to these same claims."
    rows: list[dict[str, Cell]] = []
    for name, path in paths.items():
        found = [*results.of_history(path).items()][1:]  # all but the number of inspections
        rows.append({"rule": name, **{key.replace("_", " "): rounded(x, 4) for key, x in found}})
    yield Table(tuple(rows))
    yield Picture(paths["this rule"], "The history under this rule.", f"years since {claims.start}")


def resampling(study: Study) -> Iterator[Block]:
    result = bootstrap(
        study.on_claims,
        study.solution,
        against=study.constant,
        resamples=study.resamples,
        start=study.start,
        rng=study.seed,
        n_jobs=study.scenario.solver.n_jobs,
        progress=lambda _: study.tick(),
    )
    (low, high), wins = np.quantile(result.values, [0.05, 0.95]), float((result.gains > 0).mean())
    verdict = "the gain is real" if wins >= _REAL else "the data do not show that the gain is real"
    yield (
        f"Had other claims of the same kind been the true ones, the rule's value would lie between "
        f"{rounded(low, 2)} and {rounded(high, 2)} in nine cases of ten. It beats the best "
        f"constant retention in {wins:.0%} of {study.resamples:,} resamples, so {verdict}."
    )
    yield _shown(result.table(), 2)
    yield Picture(result, "The share of resamples up to each value.")
    yield (
        "The other rule is the best constant. Premiums and terms stay as agreed. No resample holds "
        "a claim larger than the largest observed, so the true range is wider."
    )


def diffusion(study: Study) -> Iterator[Block]:
    problem, start = study.on_claims, study.start
    if problem is not study.problem:
        true = value_to_compare(problem, study.solution, start)
        yield (
            f"This page solves the diffusion, which puts the value at "
            f"{rounded(study.solution.value(start))}. On the claims themselves this rule has the "
            f'value {rounded(true)}. Write surplus = "compound_poisson" to solve on them.'
        )
    elif (approximate := results.diffusion_of(problem)) is None:
        raise InputError("the claims have an infinite variance, and so no diffusion approximation")
    else:
        true, best = value_to_compare(problem, approximate, start), study.solution.value(start)
        yield (
            "The usual approximation knows the claims only by their mean and variance. It would "
            f"report a value of {rounded(approximate.value(start))}. Its rule would truly have "
            f"{rounded(true)}, where this rule has {rounded(best)}. "
            + (
                "Its rule is nearly as good."
                if true < (1 + _CLOSE) * best
                else f"That is {true / (best or true) - 1:.0%} more."
            )
        )


def reproduction(study: Study) -> Iterator[Block]:
    yield (
        f"The value is {study.solution.value(study.start):.4g}, with a relative numerical error "
        f"estimated at {study.solution.error_estimate:.0e}. The other parts aim at two or three "
        "digits. None of this covers the error of the data or of the model."
    )
    versions = []
    for name in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    options = f"--start {study.start:g} --resamples {study.resamples} --seed {study.seed}"
    yield f"Made by mdpdraw report {options}, with {', '.join(versions)}, from this scenario:"
    yield Verbatim(study.source)


def parts_of(study: Study) -> dict[str, Callable[[Study], Iterator[Block]]]:
    """Return the parts that apply, by their headings."""
    observed, jumps = study.scenario.claims is not None, study.problem.has_jumps
    parts = [
        ("The decision", decision, True),
        ("What was read and assumed", inputs, True),
        ("The rule beside simpler ones", comparison, True),
        ("The long run", steady_state, True),
        ("The frontier: what safety costs", choices, True),
        ("The history, replayed", history, observed),
        ("How sure: the range from resampling", resampling, observed),
        ("How far the diffusion would mislead", diffusion, observed or jumps),
        ("The numerical error, and how to reproduce this page", reproduction, True),
    ]
    return {heading: part for heading, part, applies in parts if applies}


def _shown(table: Table, digits: int = 3) -> Table:
    rows = (
        {k: rounded(x, digits) if isinstance(x, float) else x for k, x in row.items()}
        for row in table
    )
    return Table(tuple(dict[str, Cell](row) for row in rows))
