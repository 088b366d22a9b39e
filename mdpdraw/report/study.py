"""A solved scenario, with the figures that several sections of the page need."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from mdpdraw.analysis.backtesting import modelled, part_of, replay
from mdpdraw.analysis.best_constant import constant_values
from mdpdraw.analysis.bootstrapping import Bootstrap, started
from mdpdraw.analysis.model_check import Breaches, Years, breaches_beside
from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.claims.observed import Claims
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.parallel.jobs import Progress
from mdpdraw.plotting.plot import Result
from mdpdraw.problem import DrawdownProblem
from mdpdraw.report import results
from mdpdraw.report.figures import shown
from mdpdraw.report.words import instruction, least_cover
from mdpdraw.scenarios.scenario import Scenario
from mdpdraw.solution import Solution
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.table import Cell, Table

RTOL = 1e-2  # of the figures beside the value: the data hold no more


class Picture(NamedTuple):
    result: Result
    caption: str
    xlabel: str = ""


class Verbatim(NamedTuple):
    text: str


class Notice(NamedTuple):
    text: str


# A section is made of these, and knows nothing of HTML.
Block: TypeAlias = str | Table | Picture | Verbatim | Notice


@attrs.frozen(eq=False, kw_only=True)
class Study:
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
    def n_jobs(self) -> int | None:
        return self.scenario.solver.n_jobs

    @property
    def pace(self) -> str:
        return "in a unit of time" if self.scenario.claims is None else "a year"

    @cached_property
    def held(self) -> dict[float, float]:
        """The value of constants that are held for ever: of all, if they are finitely many."""
        return constant_values(self.problem, self.start)

    @property
    def constant(self) -> float:
        return min(self.held, key=self.held.__getitem__)

    @cached_property
    def rules(self) -> dict[str, float | Solution]:
        return {"this rule": self.solution} | results.simpler_rules(self.problem, self.constant)

    @property
    def names(self) -> tuple[str, str, str]:
        """Those of the `rules`, as the page shows them."""
        bare, held = least_cover(self.problem), f"always {instruction(self.problem, self.constant)}"
        return (
            "this rule",
            bare if self.constant == most_profitable(self.problem.controls) else held,
            bare,
        )

    @cached_property
    def comparison(self) -> Table:
        """Each rule's value is that which the page shows for it elsewhere."""
        table = results.side_by_side(
            self.problem,
            self.rules,
            self.start,
            self.tick,
            RTOL if self.problem.has_jumps else RTOL**2,
        )
        values = (
            self.solution.value(self.start),
            self.held[self.constant],
            self.held[most_profitable(self.problem.controls)],
        )
        rows = []
        for row, name, value in zip(table, self.names, values, strict=True):
            price = self.problem.cost_weight * float(row["profit given up"] or 0)
            own = {"value": value} if self.problem.cost_weight else {}
            rows.append(row | own | {"rule": name} | ({} if price else {"breaches": value}))
        return Table(tuple(rows))

    @cached_property
    def resampling(self) -> Callable[[Progress], Bootstrap]:
        """Waits for the bootstrap, which starts when this is first asked for."""
        rules = self.solution, self.constant
        return started(self.on_claims, *rules, self.resamples, self.start, self.seed, self.n_jobs)

    @cached_property
    def on_claims(self) -> DrawdownProblem:
        """The problem with claims as jumps, even if the scenario solves the diffusion."""
        if self.problem.has_jumps or self.scenario.claims is None:
            return self.problem
        return attrs.evolve(self.problem, surplus=self.scenario.surplus or Brownian())

    @property
    def dated(self) -> Claims:
        if self.scenario.claims is None or self.scenario.claims.dates is None:
            raise InputError("the claims carry no dates")
        return self.scenario.claims

    @cached_property
    def years(self) -> Years:
        surplus = modelled(self.on_claims, self.dated)
        return Years.of(self.dated, surplus.portfolios[part_of(surplus, self.dated) or 0])

    @cached_property
    def schedule(self) -> FloatArray | None:
        return results.within_window(self.scenario.schedule, self.dated)

    @cached_property
    def histories(self) -> dict[str, SurplusPath]:
        return {
            name: replay(
                self.on_claims,
                policy,
                self.dated,
                self.schedule,
                self.start,
                np.random.default_rng(self.seed),
            )
            for name, policy in self.rules.items()
        }

    @cached_property
    def breaches(self) -> dict[str, Breaches]:
        rng = np.random.default_rng(self.seed)
        return {
            name: breaches_beside(path, self.problem, self.rules[name], rng)
            for name, path in self.histories.items()
        }


def by_rule(rows: Iterable[dict[str, Cell]]) -> Table:
    """Show each rule once: the best constant may be no cover."""
    return shown(Table(tuple({row["rule"]: row for row in rows}.values())))
