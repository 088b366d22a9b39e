"""Which parts of a grid to refine."""

import numpy as np

from mdpdraw.numerics.arrays import FloatArray


def excess(effects: FloatArray, goal: float) -> FloatArray:
    """Return by what factor each part's error must shrink, and 0 for the parts that may stay.

    `effects[i, j]` is the error at point i that part j causes. The parts of least effect stay, as
    many as keep their joint error under `goal` at every point.
    """
    own = np.abs(effects).max(axis=0, initial=0)
    order, together = np.argsort(own), np.empty_like(own)
    sums = np.abs(np.cumsum(effects[:, order], axis=1)).max(axis=0, initial=0)
    together[order] = np.minimum.accumulate(sums[::-1])[::-1]
    return np.where(together > goal, np.maximum(own / goal, 1), 0)
