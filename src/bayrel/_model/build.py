"""Validate a document, from any format or from Python, into a Specification."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

from bayrel._budget import tick
from bayrel._errors import Place, suggest
from bayrel._model.dependence import SECTIONS, with_dependence
from bayrel._model.document import Subject, is_list
from bayrel._model.drafts import Draft, draft_nodes
from bayrel._model.ordering import dependencies_first
from bayrel._model.parameters import ValueReader
from bayrel._model.rules import NodeReader
from bayrel._model.specification import Specification

_KEYS = ("name", "top", "time", "time_unit", "data", "parameters", "nodes", *SECTIONS, "sequences")


def specify(
    document: Any, place: Place | None = None, value_reader: Callable[[Any, Subject], ValueReader] = ValueReader
) -> Specification:
    model = Subject("the model", place)
    fields = model.mapping(document, "its content")
    model.allow(fields, _KEYS)
    declared = model.mapping(model.need(fields, "nodes"), '"nodes"')
    if not declared:
        raise model.error("has no nodes", declared)
    values = value_reader(model.mapping(fields.get("parameters") or {}, '"parameters"'), model)
    drafts = draft_nodes(declared, model)
    _refuse_reserved(drafts)
    uses = {name: [given.node for given in draft.inputs] for name, draft in drafts.items()}
    reader = NodeReader(values)
    for name in dependencies_first(uses, "nodes", lambda name: drafts[name].subject.place):
        tick("checking the model")
        reader.add(drafts[name])
    nodes, triggers = with_dependence(fields, model, drafts, reader)

    def text(key: str) -> str | None:
        return None if fields.get(key) is None else model.name(fields[key], f'"{key}"')

    tops = [model.name(top, '"top"') for top in _one_or_many(fields.get("top"))]
    for top in tops:
        if top not in drafts:
            cause = f'names "{top}" as its top, which is not defined.{suggest(top, drafts)}'
            raise model.error(cause, fields["top"])
    sequences = {
        model.name(name, "a sequence's name"): tuple(
            model.name(each, "a sequence's node") for each in _one_or_many(ends)
        )
        for name, ends in model.mapping(fields.get("sequences") or {}, '"sequences"').items()
    }
    for name, ends in sequences.items():
        for end in (end for end in ends if end not in drafts or len(nodes[end].states) != 2):
            raise model.error(
                f': the sequence "{name}" needs nodes of two states, which "{end}" is not', fields["sequences"][name]
            )
    tops = tops or list(dict.fromkeys(end for ends in sequences.values() for end in ends))
    used = {name for names in uses.values() for name in names} | triggers
    time = None if fields.get("time") is None else model.number(fields["time"], '"time"')
    if time is not None and time < 0:
        raise model.error(': "time" cannot be negative', fields["time"])
    return Specification(
        nodes=MappingProxyType(nodes),
        document=document,
        sequences=MappingProxyType(sequences),
        parameters=MappingProxyType(values.parameters),
        tops=tuple(tops or (name for name in drafts if name not in used)),
        name=text("name"),
        time=time,
        time_unit=text("time_unit"),
        data=tuple(model.name(file, "a data file") for file in _one_or_many(fields.get("data"))),
        place=place,
        warnings=tuple(reader.warnings),
    )


def _one_or_many(written: Any) -> list[Any]:
    if written is None:
        return []
    return list(written) if is_list(written) else [written]


def _refuse_reserved(drafts: dict[str, Draft]) -> None:
    for word in ("in", "out"):
        if word in drafts and any(draft.form == "diagram" for draft in drafts.values()):
            raise drafts[word].subject.error(f'needs another name: "{word}" is an end of every block diagram')
