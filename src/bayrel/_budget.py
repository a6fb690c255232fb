"""The time and memory that one request may use, and the progress that it reports."""

import collections
import itertools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._process import clock, machine_memory

if TYPE_CHECKING:
    from concurrent.futures import Executor

Outcome = TypeVar("Outcome")
Progress = Callable[[str], None]

_UNDER_WAY = 64
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40, "": 2**30}


class Budget:
    """Long loops call `tick` often, and `reserve` before they allocate much."""

    def __init__(
        self,
        seconds: float | None = None,
        memory: float | str | None = None,
        progress: Progress | None = None,
        executor: "Executor | None" = None,
    ) -> None:
        self.seconds = _limits.DEFAULT_SECONDS if seconds is None else seconds
        if not isinstance(self.seconds, int | float) or not self.seconds > 0:
            raise InputError(f"the time budget must be a positive number of seconds, not {seconds!r}")
        self.memory = min(_limits.DEFAULT_MEMORY, machine_memory() / 2) if memory is None else _bytes(memory)
        self._progress, self.executor = progress, executor
        self._start = clock()

    @property
    def elapsed(self) -> float:
        return clock() - self._start

    @property
    def left(self) -> float:
        return self.seconds - self.elapsed

    def share(self, part: float) -> "Budget":
        """A budget that ends after this part of the time that is left."""
        shorter = self._twin()
        shorter._start -= (1 - part) * self.left
        return shorter

    def renewed(self, more: float = 0.0) -> "Budget":
        """As much again from now on, and `more` seconds, for work in this process that reports nothing."""
        twin = self.alone()
        twin.seconds, twin._start, twin._progress = self.seconds + more, clock(), None
        return twin

    def alone(self) -> "Budget":
        """For a job of the executor's, which must not hand out jobs itself."""
        twin = self._twin()
        twin.executor = None
        return twin

    def _twin(self) -> "Budget":
        twin = Budget.__new__(Budget)
        twin.__dict__.update(self.__dict__)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the time that is left, on its own clock."""
        return Budget, (max(self.left, 1e-3), f"{self.memory / 2**20:.0f}MB")

    def spread(self, work: Callable[..., Outcome], jobs: Iterable[tuple[Any, ...]], doing: str) -> Iterator[Outcome]:
        """The outcomes in order: from the executor if there is one, with only so many jobs under way."""
        if self.executor is None:
            yield from (work(*job) for job in jobs)
            return
        from concurrent.futures import BrokenExecutor, wait

        jobs, running = iter(jobs), collections.deque()  # type: ignore[var-annotated]
        try:
            while True:
                running.extend(
                    self.executor.submit(work, *job) for job in itertools.islice(jobs, _UNDER_WAY - len(running))
                )
                if not running:
                    return
                while wait([running[0]], 0.1).not_done:
                    self.tick(doing)
                yield running.popleft().result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # Dask's, after retries
                raise LimitError(f"a worker was lost while {doing}, and the executor gave up: {error}") from None
            raise
        finally:
            for future in running:
                future.cancel()

    def end(self) -> None:
        self._start -= self.seconds

    def report(self, doing: str) -> None:
        if self._progress:
            self._progress(doing)

    def tick(self, doing: str) -> None:
        if self.left < 0:
            raise LimitError(
                f"past the time budget of {self.seconds:g} s while {doing}. "
                "Allow more with --max-seconds, or ask about a smaller part with --top"
            )
        self.report(doing)

    def reserve(self, size: float, doing: str) -> None:
        if size > self.memory:
            raise self.out_of_memory(doing)

    def out_of_memory(self, doing: str) -> LimitError:
        return LimitError(
            f"past the memory budget of {size_text(self.memory)} while {doing}. "
            "Allow more with --max-memory, or ask about a smaller part with --top"
        )


def check_counts(**asked: object) -> None:
    """Refuse, before any work, each count that is past its stated limit."""
    for name, most in _limits.COUNTS.items():
        if isinstance(count := asked.get(name), numbers.Integral) and int(count) > most:
            raise LimitError(f"--{name} can be at most {most:,}")


def size_text(size: float) -> str:
    if size >= 2**30:
        return f"{size / 2**30:.3g} GB"
    return f"{size / 2**20:.4g} MB" if size >= 2**20 else f"{math.ceil(size / 2**10)} kB"


def _bytes(memory: float | str) -> float:
    found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?)\s*(?:([kmgt])(?:i?b)?)?", str(memory).strip().lower())
    if not found or not float(found[1]):
        raise InputError(f'the memory budget must be a size such as "500MB" or "8GB", not "{memory}"')
    if not found[2] and float(found[1]) > 256:
        raise InputError(f'give the memory budget "{memory}" a unit, such as "500MB" or "8GB"')
    return min(float(found[1]) * _UNITS[found[2] or ""], 0.8 * machine_memory())
