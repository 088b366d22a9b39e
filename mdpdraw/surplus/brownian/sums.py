"""The chance of a fall as a sum over very many gaps, of which only a few need a term."""

import numpy as np

from mdpdraw.surplus.brownian.closed import AtomKernel
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.surplus.brownian import formulas

_DEVIATIONS = 9.5
_AT_ONCE = 256


def windowed_log_fall(
    atoms: AtomKernel, depth: FloatArray, slope: FloatArray, discount_rate: float
) -> FloatArray:
    """Return `atoms.log_fall` for depths of 0 or more.

    Gaps too short to get near the depth are dropped, and those that are sure to pass it are
    added as a whole.
    """
    depth, slope = np.broadcast_arrays(depth, slope)
    a, m, count = depth.ravel(), slope.ravel(), len(atoms.times)
    # Discounting favours short gaps as a steeper slope would.
    pace, speed = np.sqrt(m**2 + 2 * discount_rate), np.abs(m) + 1e-100
    shortest = 2 * a / (_DEVIATIONS + np.sqrt(_DEVIATIONS**2 + 4 * a * pace))
    longest = (_DEVIATIONS + np.sqrt(_DEVIATIONS**2 + 4 * a * speed)) / (2 * speed)
    first, last = np.searchsorted(np.sqrt(atoms.times), [shortest, longest])
    first = np.maximum(np.minimum(first - 2, count - 16), 0)
    widths = np.minimum(last + 2, count) - first

    def batch(entries: IntArray) -> FloatArray:
        width = widths[entries].max()
        stop = np.minimum(first[entries] + width, count)
        window = (stop - width)[:, None] + np.arange(width)
        times, weights = atoms.times[window], atoms.weights[window]
        terms = formulas.scaled_fall(a[entries, None], m[entries, None], times)
        total = np.einsum("ij,ij->i", terms, weights) + atoms.later[stop] * (m[entries] < 0)
        result = np.log(np.maximum(total, 1e-280)) - 2 * a[entries] * np.maximum(m[entries], 0)
        if len(lost := np.flatnonzero(total <= 1e-280)):  # the sum underflows: redo it in logs
            logs = formulas.log_fall(a[entries[lost], None], m[entries[lost], None], times[lost])
            result[lost] = np.logaddexp.reduce(logs + np.log(weights[lost]), axis=1)
        return np.asarray(result)

    result, order = np.empty(len(a)), np.lexsort([widths, m > 0])
    for entries in np.array_split(order, 1 + len(a) // _AT_ONCE) if len(a) else ():
        result[entries] = batch(entries)
    return result.reshape(depth.shape)
