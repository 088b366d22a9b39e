"""Arrays in chunks, and the memory for them."""

from itertools import pairwise

import numpy as np

from mdpdraw.numerics.arrays import IntArray

_LARGE_BLOCK = 31 * 2**20  # bytes: glibc follows the size of a freed block only up to 32 MiB


def chunks(length: int, size: int) -> list[slice]:
    """Split a grid evenly into chunks of at most `size`, whatever the number of workers."""
    count = -(-length // size)
    return [slice(i * length // count, (i + 1) * length // count) for i in range(count)]


def balanced(sizes: IntArray, most: int) -> list[slice]:
    """Split items into chunks of about equal total size, and no larger on average than `most`."""
    total = np.cumsum(sizes)
    if total[-1] <= most:
        return [slice(None)]
    count = 2 * -(-total[-1] // (2 * most))  # an even number, so that two workers end together
    stops = np.unique(np.searchsorted(total, np.linspace(0, total[-1], count + 1), side="right"))
    return [slice(start, stop) for start, stop in pairwise(stops.tolist())]


def keep_freed_memory() -> None:
    """Spare temporary arrays their page faults, which can take half of a solve's time.

    glibc hands freed memory back to the system once there is twice as much of it as the largest
    block that was ever freed (see M_MMAP_THRESHOLD in mallopt(3)). So free a large one, untouched.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)
