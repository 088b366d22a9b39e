"""The joblib map over chunks of work, one core to a worker."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")


def chunks(length: int, size: int) -> list[slice]:
    """Split a grid evenly into chunks of at most `size`, whatever the number of workers."""
    count = -(-length // size)
    return [slice(i * length // count, (i + 1) * length // count) for i in range(count)]


def map_chunks(work: Callable[[T], R], parts: Iterable[T], n_jobs: int | None) -> list[R]:
    """Return `work(part)` for each part. NumPy releases the GIL, so threads are preferred."""
    tasks = list(parts)
    if len(tasks) <= 1 or effective_n_jobs(n_jobs) == 1:
        return [work(task) for task in tasks]  # starting a pool takes longer than a small solve
    return list(Parallel(n_jobs=n_jobs, prefer="threads")(delayed(work)(task) for task in tasks))


_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_holders: list[contextlib.ExitStack] = []


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS from competing with the workers for their cores.

    The limit holds for the whole process, so of several threads the last to leave lifts it.
    """
    with _lock:
        limit = _holders[0] if _holders else contextlib.ExitStack()
        if not _holders:
            limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders.append(limit)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                limit.close()
