"""BLAS's own threads."""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache

from threadpoolctl import ThreadpoolController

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
