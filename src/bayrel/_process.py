"""This process: its cores, its memory and its collector."""

import contextlib
import gc
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path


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
