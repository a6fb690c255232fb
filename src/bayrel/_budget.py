"""The time and memory that one request may use, and the progress that it reports."""

import collections
import contextlib
import itertools
import math
import numbers
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._process import machine_memory

if TYPE_CHECKING:
    from concurrent.futures import Executor

Outcome = TypeVar("Outcome")
Item = TypeVar("Item")
Progress = Callable[[str], None]

_UNDER_WAY = 64
_STEPS_PER_TICK = 1024
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40, "": 2**30}
_counting: "ContextVar[Budget | None]" = ContextVar("counting", default=None)


class Overrun(BaseException):
    """A watchdog's interruption, with its LimitError. It passes those who would catch that and go on."""


class Budget:
    """Long loops call `tick` often, and `reserve` before they allocate much."""

    watched: "ClassVar[Budget | None]" = None  # the outermost that is counting in the main thread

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
        outer = _counting.get()
        self._whole: Budget | None = outer and (outer._whole or outer)
        self._start: float = self._whole._start if self._whole else time.monotonic()
        self.doing = "reading the model"
        if self._whole:  # a verb begins
            self._whole.doing = "working out the result"

    @contextlib.contextmanager
    def counting(self) -> Iterator[None]:
        """Within this, readers tick this budget, and a new budget has spent what this one has."""
        is_watched = Budget.watched is None and threading.current_thread() is threading.main_thread()
        token = _counting.set(self)
        try:
            if is_watched:
                Budget.watched = self
            yield
        except Overrun as overrun:
            if is_watched:
                raise overrun.args[0] from None
            raise
        finally:
            if is_watched:
                Budget.watched = None
            _counting.reset(token)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return self.seconds - self.elapsed

    def share(self, part: float) -> "Budget":
        """A budget that ends after this part of the time that is left."""
        shorter = self._twin()
        shorter._start -= (1 - part) * self.left
        return shorter

    def extended(self, seconds: float) -> "Budget":
        """A budget that ends so much later."""
        longer = self.alone()
        longer._start += seconds
        return longer

    def renewed(self) -> "Budget":
        """For later work in this process that reports nothing: as much again, or the rest of a budget that counts."""
        return Budget(self.seconds, f"{self.memory / 2**20}MB")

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
        return Budget, (max(self.left, 1e-3), f"{self.memory / 2**20}MB")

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
        (self._whole or self).doing = doing
        if self._progress:
            self._progress(doing)

    def tick(self, doing: str) -> None:
        if self.left < 0:
            raise self.out_of_time(doing)
        self.report(doing)

    def ticking(self, items: Iterable[Item], doing: str) -> Iterator[Item]:
        """For a long loop of short steps."""
        for count, item in enumerate(items, 1):
            if not count % _STEPS_PER_TICK:
                self.tick(doing)
            yield item

    def reserve(self, size: float, doing: str) -> None:
        if size > self.memory:
            raise self.out_of_memory(doing)

    def out_of_time(self, doing: str) -> LimitError:
        return LimitError(
            f"past the time budget of {self.seconds:g} s while {doing}. "
            "Allow more with --max-seconds, or ask about a smaller part with --top"
        )

    def out_of_memory(self, doing: str) -> LimitError:
        return LimitError(
            f"past the memory budget of {size_text(self.memory)} while {doing}. "
            "Allow more with --max-memory, or ask about a smaller part with --top"
        )


def tick(doing: str) -> None:
    """For readers, which are handed no budget: tick the one that is counting, if any is."""
    if budget := _counting.get():
        budget.tick(doing)


def ticking(items: Iterable[Item], doing: str) -> Iterable[Item]:
    """Likewise, for a reader's long loop of short steps."""
    budget = _counting.get()
    return budget.ticking(items, doing) if budget else items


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
