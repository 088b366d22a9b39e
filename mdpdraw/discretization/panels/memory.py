"""What the search for controls has learnt, so that the next one can start from it."""

from typing import NamedTuple, Self

import numpy as np

from mdpdraw.discretization.panels.choice import Choice, new_tracks
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.numerics.arrays import NEGLIGIBLE, BoolArray, FloatArray

_RESCAN = 0.2  # the relative change of the values after which the global search is repeated


class Memory(NamedTuple):
    """One entry for each node. `Choice` explains tracks and margins."""

    tracks: FloatArray
    margins: FloatArray
    scanned: FloatArray  # the values at the last global search; NaN if one is due

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(new_tracks(np.full(size, np.nan)), np.zeros(size), np.full(size, np.nan))

    def aged(self, values: FloatArray, change: FloatArray | float) -> "Memory":
        """Return what still holds at new `values`, which have moved the costs by `change`."""
        moved = np.abs(values - self.scanned) > _RESCAN * np.abs(values) + NEGLIGIBLE
        return Memory(
            self.tracks, self.margins - change, np.where(moved.any(), np.nan, self.scanned)
        )

    def part(self, nodes: slice) -> "Memory":
        return Memory(*(array[nodes] for array in self))

    def searched(
        self, choice: Choice, fine: Expectation, rough: Expectation, z: FloatArray, v: FloatArray
    ) -> "Memory":
        """Find the best controls at the nodes `z` of whole panels, whose values are `v`."""
        tracks, due = self.tracks.copy(), np.isnan(self.scanned)
        if due.any():
            # A few nodes of a panel are searched globally, and share their finds with the rest.
            stride, size = 3 if due.all() else 6, fine.mesh.degree + 1
            index = np.flatnonzero(due)
            within = np.minimum((index % size + stride // 2) // stride * stride, size - 1)
            scouts, nearest = np.unique(index - index % size + within, return_inverse=True)
            own = tracks[due, 0]
            tracks[due] = choice.scan(rough, z[scouts], tracks[scouts])[nearest]
            tracks[due, 0] = np.where(np.isnan(own), tracks[due, 0], own)
        tracks, margins = choice.improve(fine, z, tracks, np.where(due, 0, self.margins))
        return Memory(tracks, margins, np.where(due, v, self.scanned))

    def carried(self, old: Mesh, new: Mesh, policy: FloatArray) -> "Memory":
        """Return the memory on a finer mesh. Its new panels start from their neighbours' finds."""
        nodes, z = old.nodes.ravel(), new.nodes.ravel()
        above = np.minimum(np.searchsorted(nodes, z), len(nodes) - 1)
        below = np.maximum(above - 1, 0)
        same: BoolArray = (nodes[above] == z).reshape(new.nodes.shape)
        kept = np.repeat(same.all(axis=1), new.degree + 1)
        tracks = self.tracks[np.where(z - nodes[below] < nodes[above] - z, below, above)]
        tracks[:, 0] = np.interp(z, nodes, policy)
        return Memory(tracks, self.margins[above], np.where(kept, self.scanned[above], np.nan))

    def told(self, mesh: Mesh, z: FloatArray, controls: FloatArray) -> "Memory":
        """Return the memory in which the node at each `z` starts from its control."""
        tracks, margins = self.tracks.copy(), self.margins.copy()
        at = mesh.node_near(z)
        tracks[at], margins[at] = np.c_[controls, tracks[at, :-1]], 0
        return Memory(tracks, margins, self.scanned)
