"""The types of the verbs' arguments, and the keywords that all of them take."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from bayrel._budget import Budget, check_counts
from bayrel._errors import suggest
from bayrel._model.data_files import ColumnMap, read_column_map
from bayrel._model.document import Subject

if TYPE_CHECKING:  # a command imports only the results that it gives
    from concurrent.futures import Executor


Times = float | str | Iterable[float | str] | None  # text has a unit, as in "6 months"
NodeStates = Mapping[str, str | float] | Iterable[str] | None
Nodes = str | Iterable[str] | None
DataEntry = str | os.PathLike[str] | Mapping[str, Any]
Data = Any  # a path, a data frame, a mapping of headings to columns, or a list of these


class Options(TypedDict, total=False):
    """Keywords that every verb takes.

    Args:
        seed: Repeats a sampled result. Without it a seed is chosen and reported.
        draws: How many parameter draws to take; by default as many as the precision needs.
        max_seconds: The time budget; 120 by default.
        max_memory: The memory budget, as "500MB" or in GB; by default 4 GB or half the machine's.
        progress: A function that is told what long work is doing.
        executor: Where draws and chains run; by default on threads.
        at: The group, or the unit, that the question is about, as in `{"site": "North"}`.
        columns: Our heading to the table's, as in `{"time": "Hours"}`, for the tables given as `data`.
        failed: What their status column says for a failure.
    """

    seed: int | None
    draws: int | None
    max_seconds: float | None
    max_memory: float | str | None
    progress: Callable[[str], None] | None
    executor: Executor | None
    at: Mapping[str, str | int] | None
    columns: Mapping[str, str | int | None] | None
    failed: str | float | Sequence[str | float] | None


def sources_of(data: Data) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def column_map_of(options: Options) -> ColumnMap:
    return read_column_map(options, Subject("the mapping of columns", None))


def budget_of(options: Options) -> Budget:
    for key in options.keys() - Options.__annotations__.keys():
        raise TypeError(f'unexpected keyword "{key}".{suggest(key, Options.__annotations__)}')
    check_counts(**options)
    return Budget(
        options.get("max_seconds"), options.get("max_memory"), options.get("progress"), options.get("executor")
    )
