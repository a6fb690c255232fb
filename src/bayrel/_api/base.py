"""What a model's verbs share: its forms, and the study that each call makes of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from bayrel._api.forms import Forms
from bayrel._api.options import Data, Nodes, NodeStates, Options, budget_of, column_map_of, sources_of
from bayrel._compiler.workspace import Workspace
from bayrel._data.observations import Observations
from bayrel._errors import InputError
from bayrel._inference.arguments import values_by_name
from bayrel._inference.question import Query, assignments_of, names_of
from bayrel._inference.run import Run
from bayrel._inference.study import Study
from bayrel._model.copies import for_each
from bayrel._model.data_files import ColumnMap
from bayrel._model.units import Units
from bayrel._semantics.system import System

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.cutsets import CutSets
    from bayrel._results.importance import Importance
    from bayrel._results.troubleshooting import Troubleshooting

Answer = TypeVar("Answer", "Importance", "CutSets", "Troubleshooting")


class Base:
    __slots__ = ("_files", "_forms")
    _files: Mapping[str, str]
    _forms: Forms

    @property
    def _system(self) -> System:
        return self._forms.system

    def _each(self, names: Nodes) -> tuple[str, ...]:
        return tuple(self._system.each(names_of(names)))

    def _for_each(self, numbers: Mapping[str, float]) -> dict[str, float]:
        return for_each(numbers, self._system.nodes)

    def _study(self, data: Data, options: Options, pooled: Workspace | None = None) -> Study:
        budget = budget_of(options)
        with budget.counting():
            own = pooled or self._forms.workspace
        sources, mapping = sources_of(data), column_map_of(options)
        if not sources and mapping != ColumnMap():
            cause = "--column and --failed are for tables named with --data"
            raise InputError(f'{cause}. For the model\'s own, write "columns" and "failed" in its "data"')
        observations = Observations()
        if sources or own.values.system.data:
            from bayrel._formats.data import read_data

            budget.report("reading the data")
            with budget.counting():
                observations = read_data(self._system, sources, mapping)
        run = Run.of(budget, options.get("seed"), options.get("draws"), bool(own.values.latents))
        return Study.of(own.values, own.compiler, observations, run, options.get("at"))


def of_design(
    study: Study,
    query: Query,
    values: Mapping[str, float | str] | None,
    force: NodeStates,
    verb: Callable[[Study], Answer],
) -> Answer:
    """The verb's result for the model with these changes, which it then lists."""
    if not values and not force:
        return verb(study)
    study, changes = with_changes(study, query, values, force)
    return replace(verb(study), changes=changes)


def with_changes(
    study: Study, query: Query, values: Mapping[str, float | str] | None, force: NodeStates
) -> tuple[Study, dict[str, float | str]]:
    from bayrel._inference.changes import redesigned

    time = Units(study.system.time_unit).argument(query.times[0], 1, "a time") if query.times else study.system.time
    return redesigned(study, values_by_name(values), assignments_of(force), time)
