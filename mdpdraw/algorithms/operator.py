"""The Bellman operator of a discounted problem with finitely many states."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from mdpdraw.errors import NotFiniteError
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.linear import geometric_sum

if TYPE_CHECKING:
    from mdpdraw.algorithms.finite import FiniteOperator


class Greedy(NamedTuple):
    """The Bellman operator's result, and the control in each state that attains it.

    Parameters
    ----------
    values : ndarray
        The least cost from each state.
    policy : ndarray
        The controls themselves, not their indices.
    """

    values: FloatArray
    policy: FloatArray


class Transition(NamedTuple):
    """One period under a fixed policy: values become `cost + matrix @ values`.

    Parameters
    ----------
    cost : ndarray
        What each state pays now.
    matrix : ndarray
        The discounted weights of the next states, a row for each present one.
    """

    cost: FloatArray
    matrix: FloatArray

    def accumulate(self, costs: FloatArray) -> FloatArray:
        """Return the discounted sum of `costs` over all periods; each column is a case."""
        return geometric_sum(self.matrix, costs)


class BellmanOperator(ABC):
    """Maps the values of all states to the least expected cost of one more period.

    A subclass defines `discount`, `greedy` and `transition`. Each method is a function of its
    arguments alone, and what it returns is the caller's to keep.
    """

    @property
    @abstractmethod
    def discount(self) -> float:
        """The discount factor of one period, by which the operator contracts."""

    @abstractmethod
    def greedy(self, values: FloatArray) -> Greedy:
        """Apply the operator, and return the best controls too."""

    @abstractmethod
    def transition(self, policy: FloatArray) -> Transition:
        """Return the costs and the discounted transition matrix under `policy`."""

    def apply(self, values: FloatArray) -> FloatArray:
        """Apply the operator."""
        return self.greedy(values).values

    def evaluate(self, policy: FloatArray) -> FloatArray:
        """Return the values of following `policy` for ever."""
        transition = self.transition(policy)
        return transition.accumulate(transition.cost)

    @property
    def action_count(self) -> int | None:
        """The number of actions that `finite` would lay open, if it is known beforehand."""
        return None

    def finite(self) -> "FiniteOperator":
        """Return the same operator with its actions laid open, or refuse if it has no such list."""
        raise NotFiniteError(
            f"this algorithm needs a model with finitely many actions, and {type(self).__name__} "
            "is none. A TrapezoidGrid would serve, or a discretization that gives a DenseModel"
        )
