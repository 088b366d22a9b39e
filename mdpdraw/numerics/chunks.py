"""The joblib map over chunks of work, one core to a worker."""

import contextlib
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend
from threadpoolctl import ThreadpoolController

from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import IntArray

T = TypeVar("T")
R = TypeVar("R")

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


def workers(n_jobs: int | None) -> int:
    """Return `n_jobs`, or else that of `parallel_config`, which joblib forgets for threads."""
    return n_jobs or get_active_backend(prefer=None, require=None)[1] or 1


def map_chunks(work: Callable[[T], R], parts: Iterable[T], n_jobs: int | None) -> list[R]:
    """Return `work(part)` for each part. NumPy releases the GIL, so threads are preferred."""
    tasks = list(parts)
    if len(tasks) <= 1 or (n_jobs := workers(n_jobs)) == 1:
        return [work(task) for task in tasks]  # starting a pool takes longer than a small solve
    if type(get_active_backend(prefer="threads")[0]) is ThreadingBackend:
        # The same threads, but joblib looks for results only every 10 ms: as long as a task takes.
        with ThreadPoolExecutor(effective_n_jobs(n_jobs)) as pool:
            return list(pool.map(work, tasks))
    try:
        return list(Parallel(n_jobs, prefer="threads")(delayed(work)(task) for task in tasks))
    except (pickle.PicklingError, BrokenExecutor) as error:
        cause = str(error.__cause__ or error).strip("\n\"' ").splitlines()[-1]
        raise InputError(
            f"the problem did not reach a worker process ({cause}): use n_jobs=1, or threads"
        ) from error


def keep_freed_memory() -> None:
    """Spare temporary arrays their page faults, which can take half of a solve's time.

    glibc hands freed memory back to the system once there is twice as much of it as the largest
    block that was ever freed (see M_MMAP_THRESHOLD in mallopt(3)). So free a large one, untouched.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)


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
