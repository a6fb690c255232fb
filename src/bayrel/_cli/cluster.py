"""Turn --scheduler or --workers into an executor."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from bayrel._errors import InputError


@contextlib.contextmanager
def executor_of(scheduler: str | None, workers: int | None) -> Iterator[dict[str, Any]]:
    """The keyword for the verb, if either was given."""
    if scheduler and workers is not None:
        raise InputError("give --scheduler or --workers, not both")
    if workers is not None:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        if workers < 1:
            raise InputError(f"--workers must be 1 or more, not {workers}")
        if os.name == "nt":
            workers = min(workers, 61)  # Windows can wait on no more
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield {"executor": pool}
    elif scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install "bayrel[dask]"') from None
        try:
            client = Client(scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield {"executor": client.get_executor(pure=False)}
    else:
        yield {}
