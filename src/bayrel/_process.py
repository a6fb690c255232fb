"""This process: its cores, its memory, its collector and its log."""

import contextlib
import gc
import logging
import math
import os
from collections.abc import Iterator
from pathlib import Path


def announce_compiling() -> None:
    logging.getLogger("bayrel").info("Compiling kernels. This happens once; later runs start at once.")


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
