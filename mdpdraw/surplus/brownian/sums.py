"""The chance of a fall as a sum over very many gaps, of which only a few need a term."""

import numpy as np

from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.chunks import chunks
from mdpdraw.surplus.brownian import formulas
from mdpdraw.surplus.brownian.closed import AtomKernel

_DEVIATIONS = 9.0  # a term so much further out than the largest is below rounding
_AT_ONCE = 512  # sums, of about one length
_UNDERFLOW = 1e-280


def windowed_log_fall(
    atoms: AtomKernel, depth: FloatArray, slope: FloatArray, discount_rate: float
) -> FloatArray:
    """Return `atoms.log_fall` for depths of 0 or more.

    Gaps too short to get near the depth are dropped, and those that are sure to pass it are
    added as a whole.
    """
    depth, slope = np.broadcast_arrays(depth, slope)
    a, m, roots = depth.ravel(), slope.ravel(), np.sqrt(atoms.times)
    # Discounting favours short gaps as a steeper slope would.
    pace, speed = np.sqrt(m**2 + 2 * discount_rate), np.abs(m) + 1e-100
    # The window is as many deviations wide around the gap that comes nearest to the depth.
    nearest = np.sqrt(a / speed).clip(roots[0], roots[-1])
    apart = a / nearest - speed * nearest
    reach = np.hypot(np.where(m > 0, apart, np.maximum(apart, 0)), _DEVIATIONS)
    shortest = 2 * a / (reach + np.sqrt(reach**2 + 4 * a * pace))
    longest = (reach + np.sqrt(reach**2 + 4 * a * speed)) / (2 * speed)
    first, last = np.searchsorted(roots, [shortest, longest])
    first = np.maximum(first - 1, 0)
    widths = np.minimum(last + 1, len(roots)) - first

    def batch(entries: IntArray) -> FloatArray:
        width = widths[entries].max()
        stop = np.minimum(first[entries] + width, len(roots))
        window = (stop - width)[:, None] + np.arange(width)
        times, weights = atoms.times[window], atoms.weights[window]
        terms = formulas.scaled_fall(a[entries, None], m[entries, None], times)
        total = np.einsum("ij,ij->i", terms, weights) + atoms.later[stop] * (m[entries] < 0)
        result = np.log(np.maximum(total, _UNDERFLOW)) - 2 * a[entries] * np.maximum(m[entries], 0)
        if len(lost := np.flatnonzero(total <= _UNDERFLOW)):  # redo these in logs
            logs = formulas.log_fall(a[entries[lost], None], m[entries[lost], None], times[lost])
            result[lost] = np.logaddexp.reduce(logs + np.log(weights[lost]), axis=1)
        return np.asarray(result)

    result, order = np.empty(len(a)), np.lexsort([widths, m > 0])
    for part in chunks(len(a), _AT_ONCE * max(64 // len(roots), 1)):
        result[order[part]] = batch(order[part])
    return result.reshape(depth.shape)
