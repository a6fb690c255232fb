"""Validate a document, from any format or from Python, into a Specification."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from bayrel._budget import tick
from bayrel._errors import Place, suggest
from bayrel._model.data_files import read_data_file, read_time
from bayrel._model.dependence import with_dependence
from bayrel._model.document import Subject, is_list
from bayrel._model.drafts import Draft, draft_nodes
from bayrel._model.forms import TIES, WRITTEN_KEYS
from bayrel._model.nodes import Event, Node, Path
from bayrel._model.ordering import dependencies_first
from bayrel._model.parameters import ValueReader, with_covariates
from bayrel._model.rules import NodeReader
from bayrel._model.specification import Specification
from bayrel._model.units import Units


def specify(
    document: Any, place: Place | None = None, value_reader: Callable[[Any, Subject, Units], ValueReader] = ValueReader
) -> Specification:
    model = Subject("the model", place)
    fields = model.mapping(document, "its content")
    model.allow(fields, WRITTEN_KEYS)
    declared = model.mapping(model.need(fields, "nodes"), '"nodes"')
    if not declared:
        raise model.error("has no nodes", declared)

    def text(key: str) -> str | None:
        return None if fields.get(key) is None else model.name(fields[key], f'"{key}"')

    units = Units(text("time_unit"))
    values = value_reader(with_covariates(fields, model), model, units)
    drafts = draft_nodes(declared, model)
    _refuse_reserved(drafts)
    uses = {name: [given.node for given in draft.inputs] for name, draft in drafts.items()}
    reader = NodeReader(values, drafts)
    for name in dependencies_first(uses, "nodes", lambda name: drafts[name].subject.place):
        tick("checking the model")
        reader.add(drafts[name])
    nodes, triggers = with_dependence(fields, model, drafts, reader)
    tops = [model.name(top, '"top"') for top in _one_or_many(fields.get("top"))]
    for top in tops:
        if top not in drafts:
            cause = f'names "{top}" as its top, which is not defined.{suggest(top, drafts)}'
            raise model.error(cause, fields["top"])
    sequences = {
        model.name(name, "a sequence's name"): _paths(str(name), written, model, nodes, values)
        for name, written in model.mapping(fields.get("sequences") or {}, '"sequences"').items()
    }
    tops = tops or list(dict.fromkeys(path.end.node for paths in sequences.values() for path in paths))
    event_trees = {}
    if any(fields.get(key) for key in ("event_trees", "frequencies", "end_states")):
        from bayrel._model.event_trees import read_event_trees

        event_trees = read_event_trees(fields, model, drafts, reader)
        tops = tops or list(dict.fromkeys(name for tree in event_trees.values() for name in tree.nodes))
    used = {name for names in uses.values() for name in names} | triggers
    time, downtime_cost = read_time(fields, model, units), fields.get("downtime_cost")
    if downtime_cost is not None:
        downtime_cost = values.amount(downtime_cost, model, "downtime_cost")
    if event_trees and units.time_unit and not fields.get("time_unit"):  # a unit somewhere has made it hours
        from bayrel._model.event_trees import bare_frequencies, unitless

        if bare := unitless(fields):
            reader.warnings.append(bare_frequencies(bare, units.time_unit))
    return Specification(
        nodes=MappingProxyType(nodes),
        document=document,
        sequences=MappingProxyType(sequences),
        event_trees=MappingProxyType(event_trees),
        parameters=MappingProxyType(values.parameters),
        tops=tuple(tops or [name for name in drafts if name not in used] or _unread(uses)),
        name=text("name"),
        time=time,
        data=tuple(read_data_file(entry, model, time, units) for entry in _one_or_many(fields.get("data"))),
        time_unit=units.time_unit,  # last, since any unit above makes it hours
        downtime_cost=downtime_cost,
        place=place,
        warnings=tuple(reader.warnings),
    )


def _unread(uses: Mapping[str, list[str]]) -> list[str]:
    """The tops, where each of them is a trigger too."""
    read = {name for names in uses.values() for name in names}
    return [name for name in uses if name not in read]


def _paths(name: str, written: Any, model: Subject, nodes: Mapping[str, Node], values: ValueReader) -> tuple[Path, ...]:
    subject, paths = Subject(f'sequence "{name}"', model.place), []
    for index, entry in enumerate(_one_or_many(written), 1):
        fields = entry if isinstance(entry, Mapping) else {"node": entry}
        subject.allow(fields, TIES["sequences"])
        node = nodes.get(subject.name(subject.need(fields, "node"), "a node"))
        if node is None or node.hidden or not (len(node.states) == 2 or node.states.declared):
            cause = f': the sequence "{name}" needs nodes of two states, which "{fields["node"]}" is not'
            raise model.error(cause, fields["node"], written)
        factor = None
        if "factor" in fields:
            factor = values.factor(fields["factor"], subject, f"{name}.path{index}.factor")
        paths.append(Path(Event(node.name, node.states.failed or (node.states.worst,)), factor))
    return tuple(paths)


def _one_or_many(written: Any) -> list[Any]:
    if written is None:
        return []
    return list(written) if is_list(written) else [written]


def _refuse_reserved(drafts: dict[str, Draft]) -> None:
    for word in ("in", "out"):
        if word in drafts and any(draft.form == "diagram" for draft in drafts.values()):
            raise drafts[word].subject.error(f'needs another name: "{word}" is an end of every block diagram')
