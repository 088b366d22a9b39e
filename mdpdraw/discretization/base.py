"""The abstract discretization, and the model that it makes of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from mdpdraw.algorithms.operator import BellmanOperator
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution


class Discretization(ABC):
    """Turns a problem into a Bellman operator on finitely many drawdowns."""

    supports: ClassVar[Collection[str]] = ()

    @abstractmethod
    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> "DiscreteModel":
        """Return the model of `problem`. Integrals in it should be well within `rtol`."""


@attrs.define(eq=False, kw_only=True)
class DiscreteModel(BellmanOperator):
    """A Bellman operator whose states are the ascending drawdowns `nodes`, the first being 0.

    A subclass defines `greedy` and `transition`. Its values include the cost of the present
    inspection.
    """

    problem: DrawdownProblem
    nodes: FloatArray

    @property
    def discount(self) -> float:
        return self.problem.discount

    def initial_values(self) -> FloatArray:
        """Return the values from which to iterate."""
        return np.zeros(len(self.nodes))

    def value_curve(self, values: FloatArray) -> Piecewise:
        """Extend `values` to every z: linear but for the unit jump, and the bound past the end."""
        threshold, end = self.problem.threshold, self.nodes[-1]
        knots = np.sort(np.append(self.nodes, threshold))
        knots = np.r_[0, np.unique(knots)] if threshold == 0 else np.unique(knots)
        continuous = np.asarray(np.interp(knots, self.nodes, values - (self.nodes > threshold)))
        ends = np.c_[continuous[:-1], continuous[1:]] + (knots[1:, None] > threshold)
        bound = np.full((1, 2), 1 / (1 - self.discount))
        return Piecewise.through(np.append(knots, 2 * end), np.vstack([ends, bound]))

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        """Extend `policy` to every z: the control of the nearest node."""
        middles = (self.nodes[:-1] + self.nodes[1:]) / 2
        return Piecewise(np.r_[0, middles, self.nodes[-1]], policy[:, None])

    def warm_started(self, start: Solution) -> tuple["DiscreteModel", FloatArray]:
        """Return the model and the values from which to iterate, given an earlier solution."""
        return self, start.value(self.nodes)

    def value_bound(self) -> float:
        """Return a bound on the value: that of a breach at every inspection."""
        return 1 / (1 - self.discount)


class Review(NamedTuple):
    """A grid's relative error, and the next grid to try if that is too large and one exists."""

    error: float
    finer: "AdaptiveModel | None"


class AdaptiveModel(DiscreteModel):
    """A model that judges its own error. The solver measures that of any other."""

    @abstractmethod
    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        """Judge the grid by the `values` of the greedy `policy`."""
