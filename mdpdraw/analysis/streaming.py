"""joblib's results as they come in, for progress and for journals."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from joblib import Parallel
from joblib.parallel import get_active_backend

from mdpdraw import checks

Progress: TypeAlias = Callable[[int], object]


def streamed(
    tasks: Iterable[object], n_jobs: int | None, *, prefer: str = "processes", ordered: bool = True
) -> Iterable[Any]:
    """Run delayed `tasks`. A backend that cannot stream gives all results at the end."""
    checks.workers.check("n_jobs", n_jobs)
    mode = "generator" if ordered else "generator_unordered"
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as=mode if streams else "list")
    results: Iterable[Any] = parallel(tasks)
    return results
