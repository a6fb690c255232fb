"""Turn --scheduler or --workers into an executor."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from bayrel._cli.watchdog import Watchdog, end_workers
from bayrel._errors import InputError


def prepare_process() -> Watchdog:
    """For the command's own process, and for each of its workers."""
    if not sys.warnoptions:  # extreme draws overflow, and are dealt with; NumPy's remarks on them help no user
        warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
    return Watchdog()


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command hears Ctrl-C too, and ends its workers
    prepare_process()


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
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker) as pool:
            try:
                yield {"executor": pool}
            except BaseException:
                end_workers()  # or the pool would wait for their jobs
                raise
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
