"""The model as users hold it. Each verb checks its arguments and hands over to one analysis."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

from bayrel._api import _unpickled
from bayrel._api.causes import Causes
from bayrel._api.decisions import Decisions
from bayrel._api.fits import Fits
from bayrel._api.forms import Forms
from bayrel._api.options import Data, DataEntry, Options, sources_of
from bayrel._api.outputs import Outputs
from bayrel._api.reliability import Reliability
from bayrel._errors import Place
from bayrel._files import PathLike, files_read
from bayrel._formats.models import read_alone, systems_of
from bayrel._inference.question import Query
from bayrel._model.data_files import read_data_file
from bayrel._model.document import Subject, detached
from bayrel._model.units import Units
from bayrel._process import collector_paused
from bayrel._semantics.build import build
from bayrel._semantics.system import System

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.learned import Elicited
    from bayrel._results.structure import Comparison


class Model(Reliability, Causes, Fits, Decisions, Outputs):
    """A validated model, which never changes. The arguments are the keys of a model file.

    It keeps the circuits that it compiles, so further questions cost little.

    Args:
        nodes: Each node's definition, by name. With `include` or `parts` it may be empty.
        parameters: Named values and priors.
        covariates: The conditions in service, of which a row of data may give its own.
        common_causes: Common-cause groups.
        dependencies: Triggers and what they fail.
        restrictions: Orders and exclusions of failures.
        crews: Repair crews and their members.
        downtime_cost: Of a unit of time with the top failed.
        sequences: Outcomes, each as the nodes whose failures end in it.
        event_trees: Each initiator's frequency and sequences.
        frequencies: By tree or initiator, for included event trees.
        end_states: The sequences of each, for included event trees.
        top: The system, or several; by default every node that no other uses.
        name: A title for the results.
        time: The mission time.
        time_unit: The unit of times and rates.
        data: Paths of tables, or entries such as `{"file": .., "node": ..}`.
        include: Paths of other models, whose sections join these.
        parts: Paths of parts lists.
        templates: Subsystems that nodes `use`.
    """

    __slots__ = ()

    def __init__(
        self,
        nodes: Mapping[str, Mapping[str, Any]],
        *,
        parameters: Mapping[str, Any] | None = None,
        covariates: Mapping[str, float] | None = None,
        common_causes: Mapping[str, Mapping[str, Any]] | None = None,
        dependencies: Mapping[str, Mapping[str, Any]] | None = None,
        restrictions: Mapping[str, Mapping[str, Any]] | None = None,
        crews: Mapping[str, Mapping[str, Any]] | None = None,
        downtime_cost: float | str | None = None,
        sequences: Mapping[str, str | Sequence[str]] | None = None,
        event_trees: Mapping[str, Mapping[str, Any]] | None = None,
        frequencies: Mapping[str, float | str] | None = None,
        end_states: Mapping[str, str | Sequence[str]] | None = None,
        top: str | Sequence[str] | None = None,
        name: str | None = None,
        time: float | str | None = None,
        time_unit: str | None = None,
        data: DataEntry | Sequence[DataEntry] = (),
        include: PathLike | Sequence[PathLike] = (),
        parts: PathLike | Sequence[PathLike] = (),
        templates: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        files = [*map(_with_text_paths, [data] if isinstance(data, str | os.PathLike | Mapping) else data)]
        heading: dict[str, Any] = {"name": name, "top": top, "time": time, "time_unit": time_unit, "data": files}
        ties = {"common_causes": common_causes, "dependencies": dependencies, "restrictions": restrictions}
        ties |= {} if crews is None else {"crews": crews}
        risks = {"event_trees": event_trees, "frequencies": frequencies, "end_states": end_states}
        heading |= {key: section for key, section in risks.items() if section is not None}
        heading |= {} if covariates is None else {"covariates": covariates}
        heading |= {} if downtime_cost is None else {"downtime_cost": downtime_cost}
        heading |= {} if templates is None else {"templates": templates}
        for key, paths in {"include": include, "parts": parts}.items():
            heading |= {key: [*map(os.fspath, sources_of(paths))]} if paths else {}
        document = detached({**heading, "parameters": parameters, "nodes": nodes, "sequences": sequences, **ties})
        self._adopt(Forms(*systems_of(document, None, [])))

    def _adopt(self, forms: Forms) -> Model:
        self._forms = forms
        self._files = {}
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        system = self._system
        data = tuple(table.entry(system.time) for table in system.data)
        return _unpickled, (system.document, system.place, data, system.warnings, self._files, system.written)

    def __repr__(self) -> str:
        return f"<Model {self.name or 'without a name'}: {len(self._system.named):,} nodes>"

    def _repr_html_(self) -> str:
        from bayrel._report.picture import structure
        from bayrel._views.page import fragment, inline_figure

        return "".join([fragment([repr(self)[1:-1]]), inline_figure(structure(self._system), f"m{id(self)}")])

    @property
    def name(self) -> str | None:
        """The title of its results."""
        return self._forms.either.name

    @property
    def tops(self) -> tuple[str, ...]:
        """The nodes that stand for the system: its top events."""
        return self._forms.either.tops

    @property
    def nodes(self) -> Mapping[str, tuple[str, ...]]:
        """Each node's states."""
        return MappingProxyType({name: self._system.nodes[name].states.names for name in self._system.named})

    def compare(self, reference: Model) -> Comparison:
        """The arcs in which this model differs from another.

        Args:
            reference: The model that is taken to be right.
        """
        from bayrel._inference.compare import compare

        return compare(self._system, reference._system)

    def elicit(
        self, statements: Data, *, time: float | str | None = None, **options: Unpack[Options]
    ) -> Elicited[Model]:
        """Move the model's probabilities until it meets an expert's statements.

        Args:
            statements: A table with the columns node, state, probability and perhaps given.
            time: The mission time, as a number or as "6 months"; by default the model's.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._formats.tables import read_tables
        from bayrel._learning.elicit import elicit

        study, warnings = self._study(None, options), list[str]()
        return elicit(study, Query.of(time=time), read_tables(sources_of(statements), warnings), warnings, model_of)


def _with_text_paths(entry: DataEntry) -> str | dict[str, Any]:
    if not isinstance(entry, Mapping):
        return os.fspath(entry)
    return {key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in entry.items()}


def model_of(system: System) -> Model:
    return Model.__new__(Model)._adopt(Forms(lambda: system))


def rebuilt(
    document: Any,
    place: Place | None,
    data: Sequence[DataEntry],
    warnings: tuple[str, ...],
    files: Mapping[str, str],
    written: Any = None,
) -> Model:
    system = build(document, place)
    tables = tuple(
        read_data_file(entry, Subject("the model", place), system.time, Units(system.time_unit)) for entry in data
    )
    model = model_of(replace(system, data=tables, warnings=warnings, written=written))
    model._files = files
    return model


def load(path: PathLike, *more: PathLike) -> Model:
    """Read a model.

    It may be a model file (YAML or JSON), a parts list, Open-PSA XML, Galileo, gate and event tables, SAPHIRE, FTAP,
    BIF, XMLBIF, XDSL, NET or DNE.

    Args:
        path: The file.
        *more: Further files of the same model: for Open-PSA, the tables, SAPHIRE and FTAP.
    """
    with collector_paused(), files_read() as files:
        paths, warnings = [Path(each) for each in (path, *more)], list[str]()
        systems = systems_of(read_alone(paths, warnings), Place(str(paths[0])), warnings)
        model = Model.__new__(Model)._adopt(Forms(*systems))
    model._files = files
    return model
