"""This process: its cores, its memory, its collector and its clock."""

import contextlib
import gc
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path


class _Clock:
    """Seconds that stand still while kernels are compiled, so that a first run has the same budget as any other."""

    def __init__(self) -> None:
        self._state = (0, 0.0, 0.0)  # compilations under way, since when, and the seconds lost before

    def __call__(self) -> float:
        under_way, since, lost = self._state
        return (since if under_way else time.monotonic()) - lost

    @property
    def is_stopped(self) -> bool:
        return self._state[0] > 0

    def stop(self) -> None:
        under_way, since, lost = self._state
        self._state = (under_way + 1, since if under_way else time.monotonic(), lost)

    def resume(self) -> None:
        under_way, since, lost = self._state
        self._state = (under_way - 1, since, lost if under_way > 1 else lost + time.monotonic() - since)


clock = _Clock()


def announce_compiling() -> None:
    logging.getLogger("bayrel").info("Compiling kernels that were not needed before. They are kept for later runs.")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def machine_memory() -> float:
    """Physical memory, or the container's share of it."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return math.inf
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def resident_memory() -> float:
    """What this process holds now; or, where only that is cheap to know, the most that it has held. On Windows, 0."""
    if sys.platform == "win32":
        return 0.0
    try:
        return float(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1.0 if sys.platform == "darwin" else 1024.0)


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Reading and compiling make many small objects that all live on. Searching them for cycles costs a third more."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
