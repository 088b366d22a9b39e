"""A model given by plain arrays."""

from typing import final

import attrs
import numpy as np

from mdpdraw.algorithms.finite import FiniteOperator
from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.discretization.base import DiscreteModel
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray


@final
@attrs.define(eq=False, kw_only=True)
class DenseModel(DiscreteModel):
    """A finite Markov decision process. The next period is discounted by `problem.discount_at`.

    Parameters
    ----------
    problem : DrawdownProblem
        What is modelled.
    nodes : ndarray
        The drawdown of each state, ascending from 0.
    controls : ndarray
        The control of each action, ascending.
    costs : ndarray
        `costs[i, a]` is paid in state i under action a.
    probabilities : ndarray
        `probabilities[i, a, j]` is the chance of state j next.
    """

    controls: FloatArray
    costs: FloatArray = attrs.field(repr=False)
    probabilities: FloatArray = attrs.field(repr=False)

    def __attrs_post_init__(self) -> None:
        shape = len(self.nodes), len(self.controls), len(self.nodes)
        if self.costs.shape != shape[:2] or self.probabilities.shape != shape:
            raise InputError(
                f"costs and probabilities must have the shapes {shape[:2]} and {shape}, "
                f"not {self.costs.shape} and {self.probabilities.shape}"
            )

    def greedy(self, values: FloatArray) -> Greedy:
        totals = self.costs + self._discounts * (self.probabilities @ values)
        return Greedy(totals.min(axis=1), self.controls[totals.argmin(axis=1)])

    def transition(self, policy: FloatArray) -> Transition:
        chosen = np.arange(len(policy)), np.searchsorted(self.controls, policy)
        return Transition(self.costs[chosen], self._discounts * self.probabilities[chosen])

    def finite(self) -> FiniteOperator:
        rows = self._discounts[..., None] * self.probabilities
        return FiniteOperator(actions=self.controls, costs=self.costs, rows=rows)

    @property
    def _discounts(self) -> FloatArray:
        return self.problem.discount_at(self.nodes)[:, None]
