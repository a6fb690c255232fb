"""Names for the kinds of array, and threads to share work on them."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bayrel._process import cores

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def int32(values: Any) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


def in_threads(work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
    """Jobs should be short: an error or Ctrl-C waits for those that have started."""
    jobs = list(jobs)
    if len(jobs) < 2 or cores() < 2:
        return [work(job) for job in jobs]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(min(cores(), len(jobs)))
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)
