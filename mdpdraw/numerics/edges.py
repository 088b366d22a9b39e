"""Cutting panels."""

from bisect import bisect

import numpy as np

from mdpdraw.numerics.arrays import FloatArray


def with_edges(edges: FloatArray, cuts: FloatArray, least: FloatArray | float) -> FloatArray:
    """Add the `cuts` in their order, but for those within `least` of an edge that is there."""
    found = edges.tolist()
    for cut, room in zip(cuts.tolist(), np.broadcast_to(least, cuts.shape).tolist(), strict=True):
        at = bisect(found, cut)
        if all(abs(edge - cut) > room for edge in found[max(at - 1, 0) : at + 1]):
            found.insert(at, cut)
    return np.array(found, dtype=np.float64)
