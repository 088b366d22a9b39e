"""The joblib map over chunks of the z-grid."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

T = TypeVar("T")
R = TypeVar("R")


def chunks(length: int, size: int) -> list[slice]:
    """Split a grid evenly into chunks of at most `size`, whatever the number of workers."""
    count = -(-length // size)
    return [slice(i * length // count, (i + 1) * length // count) for i in range(count)]


def map_chunks(work: Callable[[T], R], parts: Iterable[T], n_jobs: int | None) -> list[R]:
    """Return `work(part)` for each part. NumPy releases the GIL, so threads are preferred."""
    tasks = list(parts)
    if len(tasks) == 1 or (n_jobs is None and effective_n_jobs(None) == 1):
        return [work(task) for task in tasks]  # starting a pool takes longer than a small solve
    return list(Parallel(n_jobs=n_jobs, prefer="threads")(delayed(work)(task) for task in tasks))
