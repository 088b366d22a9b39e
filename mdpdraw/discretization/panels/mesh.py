"""Panels in z, and the function that values at their nodes stand for."""

from functools import cached_property

import attrs
import numpy as np

from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.piecewise import Piecewise

# Past the last edge the value nears its limit like exp(-decay z). Ghost panels, which end at
# these multiples of 1 / decay, hold that tail in the same form as the rest.
GHOSTS = np.array([1.0, 3, 6, 10, 16, 24, 36])


@attrs.frozen(eq=False, kw_only=True)
class Mesh:
    """Every panel has its own nodes at both its ends, so the value may jump at any edge.

    `slack` is a distance well above rounding and far below anything else.
    """

    edges: FloatArray
    degree: int
    decay: float
    limit: float
    slack: float

    @property
    def panels(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def nodes(self) -> FloatArray:
        """One row a panel. The first node of each lies just past its edge."""
        nodes = chebyshev.spread(self.edges[:-1], self.edges[1:], chebyshev.points(self.degree))
        nodes[1:, 0] = np.nextafter(self.edges[1:-1], np.inf)
        return np.maximum(nodes, nodes[:, :1])

    @cached_property
    def probes(self) -> FloatArray:
        """One point between each two nodes of a panel."""
        between = chebyshev.points(2 * self.degree)[1::2]
        probes = chebyshev.spread(self.edges[:-1], self.edges[1:], between)
        return np.maximum(probes, self.nodes[:, :1])

    @cached_property
    def all_edges(self) -> FloatArray:
        return np.append(self.edges, self.edges[-1] + GHOSTS / self.decay)

    @cached_property
    def fading(self) -> FloatArray:
        """The weight of the last node at each ghost node. The limit has the rest."""
        starts = np.append(0, GHOSTS[:-1])
        return np.exp(-chebyshev.spread(starts, GHOSTS, chebyshev.points(self.degree)))

    def with_ghosts(self, values: FloatArray) -> FloatArray:
        ghosts = values[-1] * self.fading + self.limit * (1 - self.fading)
        return np.vstack([values.reshape(self.nodes.shape), ghosts])

    def curve(self, values: FloatArray) -> Piecewise:
        return Piecewise.through(self.all_edges, self.with_ghosts(values))

    def panel_of(self, z: FloatArray) -> IntArray:
        return np.searchsorted(self.all_edges[1:-1], z)

    def node_near(self, z: FloatArray) -> IntArray:
        """Return the flat index of the node nearest to each `z` in its own panel."""
        panel = np.searchsorted(self.edges[1:-1], z)
        within = np.abs(self.nodes[panel] - z[:, None]).argmin(axis=1)
        return np.asarray(panel * (self.degree + 1) + within)

    def riskless_start(self, z: FloatArray) -> FloatArray:
        """Move each `z` so that rounding cannot decide on which side of a jump a move ends.

        A riskless move from edge to edge ends on the left. From just past, it ends on the right.
        """
        below = np.append(-np.inf, self.all_edges[1:-1])[self.panel_of(z)]
        return np.maximum(z - self.slack, below + self.slack)
