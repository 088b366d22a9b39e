"""The operator of a problem with finitely many actions."""

from typing import Self, final

import attrs
import numpy as np

from mdpdraw.algorithms.operator import BellmanOperator, Greedy, Transition
from mdpdraw.numerics.arrays import FloatArray


def _read_only(array: FloatArray) -> FloatArray:
    view = np.asarray(array, dtype=np.float64).view()
    view.flags.writeable = False
    return view


@final
@attrs.frozen(eq=False, kw_only=True, repr=False)
class FiniteOperator(BellmanOperator):
    """An operator that shows each action in each state. `operator.finite()` gives it.

    Parameters
    ----------
    actions : ndarray
        The control of each action, ascending.
    costs : ndarray
        `costs[i, a]` is paid in state i under action a.
    rows : ndarray
        `rows[i, a, j]` is the discounted chance of state j next. On a grid none is negative.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> finite = md.TrapezoidGrid(cells=8, upper=16, controls=3).export(problem).finite()
    >>> finite.rows.shape, finite.update(np.zeros(10), state=4)
    ((10, 3, 10), 1.0)
    """

    actions: FloatArray = attrs.field(converter=_read_only)
    costs: FloatArray = attrs.field(converter=_read_only)
    rows: FloatArray = attrs.field(converter=_read_only)

    @property
    def discount(self) -> float:
        return float(self.rows.sum(axis=2).max())

    def update(self, values: FloatArray, state: int) -> float:
        """Return the operator's result in one `state`."""
        return float((self.costs[state] + self.rows[state] @ values).min())

    def greedy(self, values: FloatArray) -> Greedy:
        totals = self.costs + self.rows @ values
        return Greedy(totals.min(axis=1), self.actions[totals.argmin(axis=1)])

    def transition(self, policy: FloatArray) -> Transition:
        chosen = np.arange(len(policy)), np.searchsorted(self.actions, policy)
        return Transition(self.costs[chosen], self.rows[chosen])

    def finite(self) -> Self:
        return self
