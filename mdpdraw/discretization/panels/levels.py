"""The best control of a finite menu."""

import attrs
import numpy as np

from mdpdraw.discretization.panels.choice import (
    TRACKS,
    Choice,
    cost_table,
    costs_of,
    crossing,
    neighbours,
)
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.numerics.arrays import FloatArray, IntArray

_SHORT = 8  # so few levels are all tried at every node


@attrs.frozen(eq=False)
class BestLevel(Choice):
    """On a tie the `preferred` level below the threshold, or `far` above it, wins."""

    controls: FloatArray
    far: float
    preferred: float

    def scan(self, rough: Expectation, z: FloatArray, tracks: FloatArray) -> FloatArray:
        found = self._dips(rough, z, cost_table(rough, z, self.controls))
        rivals = np.c_[tracks[:, 0], np.where(found == tracks[:, :1], np.nan, found)]
        return np.take_along_axis(rivals, np.isnan(rivals).argsort(kind="stable")[:, :TRACKS], 1)

    def improve(
        self, cost: Expectation, z: FloatArray, tracks: FloatArray, margins: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Try the levels beside each track, and go on beside each dip that these show."""
        costs = np.full((len(z), len(self.controls)), np.inf)
        wanted = np.full(costs.shape, len(self.controls) <= _SHORT)
        if len(self.controls) == 1:
            return self._dips(cost, z, np.zeros_like(costs)), margins
        tracks = np.c_[tracks, np.roll(tracks[:, 0], 1), np.roll(tracks[:, 0], -1)]
        while True:
            row, column = np.nonzero(~np.isnan(tracks))
            level = np.searchsorted(self.controls, tracks[row, column])
            wanted[row, np.clip(level + np.array([[-1], [0], [1]]), 0, costs.shape[1] - 1)] = True
            row, level = np.nonzero(wanted & np.isinf(costs))
            if not len(row):
                return tracks, margins
            costs[row, level] = costs_of(cost, z[row], self.controls[level])
            tracks = self._dips(cost, z, costs)

    def _dips(self, cost: Expectation, z: FloatArray, costs: FloatArray) -> FloatArray:
        """Return the levels that cost no more than their neighbours, the best first."""
        default = np.where(z > cost.problem.threshold, self.far, self.preferred)
        costs = costs - cost.tolerance(z)[:, None] * (self.controls == default[:, None])
        dips = np.where(costs <= np.minimum(*neighbours(costs)), costs, np.inf)
        dips = np.pad(dips, [(0, 0), (0, TRACKS)], constant_values=np.inf)
        order = np.argsort(dips, axis=1, kind="stable")[:, :TRACKS]
        found = np.isfinite(np.take_along_axis(dips, order, axis=1))
        return np.where(found, self.controls.take(order, mode="clip"), np.nan)

    def switches(
        self, cost: Expectation, policy: FloatArray, panels: IntArray, roam: bool
    ) -> FloatArray:
        z, b = cost.mesh.nodes[panels], policy.reshape(cost.mesh.nodes.shape)[panels]
        row, at = np.nonzero(np.diff(b))
        if not len(row):
            return np.empty(0)

        def advantage(points: FloatArray) -> FloatArray:
            rivals = np.repeat(np.r_[b[row, at], b[row, at + 1]], points.shape[1])
            first, second = cost(np.tile(points.ravel(), 2), rivals[None]).reshape(2, len(row), -1)
            return np.asarray(first - second)

        return crossing(advantage, z[row, at], z[row, at + 1], roam)
