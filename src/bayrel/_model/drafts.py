"""The first pass over the nodes: find each one's form and inputs, and give nested gates names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayrel import _limits
from bayrel._errors import LimitError, listed, suggest
from bayrel._model.document import Subject, is_list, place_of, split_assignment
from bayrel._model.forms import ANY_NODE, FORMS, LAWS, NODE_KEYS, PHASE_KEYS


class Input(NamedTuple):
    node: str
    state: str | None
    written: object


@dataclass(slots=True)
class Draft:
    name: str
    fields: Mapping[str, Any]
    subject: Subject
    depth: int  # of nesting; 0 for a node that the user named
    form: str = ""
    inputs: list[Input] = field(default_factory=list)


def draft_nodes(declared: Mapping[Any, Any], model: Subject) -> dict[str, Draft]:
    drafts: dict[str, Draft] = {}
    for key, fields in declared.items():
        name = model.name(key, "a node's name")
        subject = Subject(f'node "{name}"', place_of(key, fields, model))
        if name in drafts:
            raise subject.error("is defined twice")
        if not isinstance(fields, Mapping):
            raise subject.error("needs a definition, such as {failure: 0.01} or {or: [A, B]}")
        drafts[name] = Draft(name, fields, subject, 0)
    pending = list(drafts.values())
    for draft in pending:  # grows as nested gates are found
        draft.form = _form(draft)
        for written in _written_inputs(draft):
            if not isinstance(written, str) and isinstance(written, Mapping):  # the first test is the quicker
                pending.append(_nested(written, draft, drafts))
                draft.inputs.append(Input(pending[-1].name, None, written))
            else:
                draft.inputs.append(named_input(written, draft.subject, drafts))
    return drafts


def _form(draft: Draft) -> str:
    fields, subject = draft.fields, draft.subject
    subject.allow(fields, NODE_KEYS)
    forms = [key for key in fields if key in FORMS]
    if not forms:
        raise subject.error(f"needs one of {listed(FORMS, len(FORMS))}")
    if len(forms) > 1:
        raise subject.error(f'has both "{forms[0]}" and "{forms[1]}"; a node takes one form', forms[1])
    form = str(forms[0])
    for key in fields:
        if key != form and key not in ANY_NODE and key not in FORMS[form]:
            why = ", which has no redundancy" if key == "coverage" and form in ("or", "series") else ""
            if key == "coverage" and form in ("life", "modes"):
                why = '. Write "diagnostic_coverage" or "test_coverage"'
            raise subject.error(f': "{key}" does not go with "{form}"{why}', key)
    subject.need(fields, form)
    if draft.depth and form in (*LAWS, "modes", "level", "transitions", "table"):
        raise subject.error(f': only a gate can be nested; give the node with "{form}" a name')
    return form


def _written_inputs(draft: Draft) -> list[Any]:
    form, fields, subject = draft.form, draft.fields, draft.subject
    match form:
        case "probabilities" if "parents" in fields:
            return subject.items(fields["parents"], '"parents"')
        case "failure" | "reliability" | "life" | "probabilities" | "modes" | "level" | "transitions" | "house":
            return []
        case "phases":
            phases = [subject.mapping(each, "a phase") for each in subject.items(fields[form], '"phases"')]
            for phase in phases:
                subject.allow(phase, PHASE_KEYS)
            return [subject.need(phase, "needs") for phase in phases]
        case "not":
            inputs = list(fields[form]) if is_list(fields[form]) else [fields[form]]
            if len(inputs) != 1:
                raise subject.error(': "not" takes one input', fields[form])
            return inputs
        case "atleast" | "k_of_n" | "table":
            key = "parents" if form == "table" else "of"
            return subject.items(subject.need(fields, key), f'"{key}"')
        case "noisy_or":
            return subject.items(subject.mapping(fields[form], '"noisy_or"').keys(), '"noisy_or"')
        case "network":
            network = subject.mapping(fields[form], '"network"')
            subject.allow(network, ("source", "sink", "links"))
            return subject.items(subject.mapping(subject.need(network, "links"), '"links"').keys(), '"links"')
        case "diagram":
            chains = [subject.items(chain, "a chain") for chain in subject.items(fields[form], '"diagram"')]
            return [block for chain in chains for block in chain if block not in ("in", "out")]
    return subject.items(fields[form], f'"{form}"')


def _nested(fields: Mapping[str, Any], outer: Draft, drafts: dict[str, Draft]) -> Draft:
    subject = Subject(outer.subject.title, place_of(fields, outer.subject))
    if outer.depth >= _limits.NESTING:
        cause = f"{subject.title}: gates are nested more than {_limits.NESTING} deep; give some of them names"
        raise LimitError(cause, subject.place)
    name = f"{outer.name}/{len(outer.inputs) + 1}"
    while name in drafts:
        name += "'"
    drafts[name] = Draft(name, fields, subject, outer.depth + 1)
    return drafts[name]


def named_input(written: object, subject: Subject, drafts: Mapping[str, Draft]) -> Input:
    text = subject.name(written, "an input")
    name, state = (text, None) if text in drafts else split_assignment(text, drafts)
    if name not in drafts or drafts[name].depth:
        hint = suggest(name, (other for other, each in drafts.items() if not each.depth))
        raise subject.error(f'names "{name}", which is not defined.{hint}', written)
    return Input(name, state, written)
