"""The steady law of the drawdown at inspections, from the transition matrix on any panels."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import attrs
import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import lu_factor, lu_solve

from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, IntArray
from mdpdraw.numerics.piecewise import Piecewise

UNDISCOUNTED = 1e-13  # a discount rate, times the mean gap, that no figure can tell from 0
_RESTART = 1e-12  # the chance of starting again from 0, which makes the linear system regular


class Chain(NamedTuple):
    """The first panel is the point 0, on which the law may have an atom."""

    edges: FloatArray
    degree: int
    nodes: FloatArray
    panel: IntArray  # of each node
    matrix: FloatArray  # from one inspection to the next, with rows that add up to 1


@attrs.frozen(eq=False)
class Steady:
    """`weights` give the mean of any function that is a polynomial on each panel."""

    edges: FloatArray
    nodes: FloatArray
    weights: FloatArray
    moments: FloatArray  # of the Legendre polynomials on each panel, a row a panel

    @classmethod
    def of(cls, chain: Chain) -> Self:
        # Eliminating from the far end keeps the relative accuracy of the smallest weights.
        system = np.eye(len(chain.nodes)) - (1 - _RESTART) * chain.matrix[::-1, ::-1]
        factors, weights = lu_factor(system.T), np.eye(1, len(system), len(system) - 1)[0]
        for _ in range(2):  # inverse iteration
            weights = lu_solve(factors, weights)
            weights /= weights.sum()
        edges, weights = chain.edges, weights[::-1]
        t = chebyshev.local(chain.nodes, edges[chain.panel], edges[chain.panel + 1])
        moments = np.zeros((len(edges) - 1, chain.degree + 1))
        np.add.at(moments, chain.panel, weights[:, None] * legendre.legvander(t, chain.degree))
        moments[0, 1:] = 0
        return cls(edges, chain.nodes, weights, moments)

    @cached_property
    def above(self) -> FloatArray:
        """The chance of each panel and all later ones."""
        return np.abs(np.cumsum(self.moments[::-1, 0])[::-1]) + NEGLIGIBLE

    @property
    def roughness(self) -> FloatArray:
        """What the density's polynomial may misplace within each panel, as a chance."""
        return np.asarray(np.abs(self.moments[:, -2:]).sum(axis=1))

    def cdf(self) -> Piecewise:
        size = self.moments.shape[1]
        series = legendre.legint(self.moments * (np.arange(size) + 0.5), lbnd=-1, axis=1)
        table = series @ legendre.legvander(chebyshev.points(size), size).T
        table[0] = self.moments[0, 0]
        table[1:] += np.cumsum(self.moments[:-1, :1], axis=0)
        return Piecewise.through(self.edges, table)


# Takes edges, whether a rougher model is wanted, and the last steady law, if there is one.
ChainOn: TypeAlias = Callable[[FloatArray, bool, Steady | None], Chain]
