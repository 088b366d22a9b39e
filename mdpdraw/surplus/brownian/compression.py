"""Replace many gaps by a few that give the same expectations."""

import numpy as np

from mdpdraw.inspection.gaps import roughness
from mdpdraw.numerics.arrays import FloatArray

_BIN = 1.5  # its width, in units of `roughness`
_GAIN = 2.7  # the e-folds by which each Gauss node lowers the error in such a bin
_ONE_POINT = 1e-14  # the width, in log T, of a bin whose gaps differ by rounding alone
_EXHAUSTED = 1e-8  # a smaller term of the recurrence means that a bin has no further distinct gap
_UNUSED = 1e-25  # the share of a node that only pads a short rule


def compress(
    times: FloatArray, weights: FloatArray, importance: FloatArray, pace: float, rtol: float
) -> tuple[FloatArray, FloatArray]:
    """Return a Gauss rule for the weights within each bin of the ascending `times`.

    A bin gets as many nodes as its share of `importance` needs. The weights stay positive, so a
    tiny expectation keeps its relative accuracy. Sparse bins keep their own times.
    """
    bins = np.floor(roughness(times, pace) / _BIN)
    _, first, member, counts = np.unique(
        bins, return_index=True, return_inverse=True, return_counts=True
    )
    share = np.add.reduceat(importance, first)
    needed = np.round(np.log(np.sqrt(share) / rtol + 1) / _GAIN) + 1
    order = np.clip(needed, 1, counts).astype(np.intp)
    total = np.add.reduceat(weights, first)
    low, high = np.log(times[first]), np.log(times[first + counts - 1])
    x = (np.log(times) - low[member]) / np.maximum(high - low, _ONE_POINT)[member]

    # The Stieltjes recurrence, in all bins at once. A zero off the diagonal ends a bin's rule.
    size = int(order.max())
    jacobi = np.zeros((len(first), size, size))
    current, previous = np.sqrt(weights / total[member]), np.zeros_like(x)
    link = np.zeros(len(first))
    for k in range(size):
        jacobi[:, k, k] = centre = np.add.reduceat(x * current**2, first)
        following = (x - centre[member]) * current - link[member] * previous
        link = np.sqrt(np.add.reduceat(following**2, first))
        link[(order <= k + 1) | (link < _EXHAUSTED)] = 0
        current, previous = following / np.where(link > 0, link, np.inf)[member], current
        if k + 1 < size:
            jacobi[:, k + 1, k] = link

    nodes, vectors = np.linalg.eigh(jacobi)
    new_times = np.exp(low[:, None] + np.clip(nodes, 0, 1) * (high - low)[:, None])
    new_weights = total[:, None] * vectors[:, 0, :] ** 2
    used = (vectors[:, 0, :] ** 2 > _UNUSED) & (new_weights > 0)
    return new_times[used], new_weights[used]
