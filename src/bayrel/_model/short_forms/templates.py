"""The section `templates`: its keys, its cycles, and the least that it expands to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayrel import _limits
from bayrel._errors import InputError, LimitError, suggest
from bayrel._model.document import Subject, is_list, is_number, place_of
from bayrel._model.expressions import IDENTIFIER
from bayrel._model.forms import TEMPLATE_KEYS
from bayrel._model.ordering import dependencies_first


class Template(NamedTuple):
    name: str
    fields: Mapping[str, Any]
    defaults: Mapping[str, Any]  # None for an argument that each use must give
    subject: Subject


def read_templates(document: Mapping[str, Any], model: Subject) -> dict[str, Template]:
    templates = {}
    for key, written in model.mapping(document.get("templates") or {}, '"templates"').items():
        name = model.name(key, "a template's name")
        subject = Subject(f'template "{name}"', place_of(key, written, model))
        fields = subject.mapping(written, "its content")
        subject.allow(fields, TEMPLATE_KEYS)
        if not subject.mapping(subject.need(fields, "nodes"), '"nodes"'):
            raise subject.error("has no nodes")
        templates[name] = Template(name, fields, _defaults(fields.get("arguments"), subject), subject)
    _limit_size(document["nodes"], templates, model)
    return templates


def _defaults(written: Any, subject: Subject) -> dict[str, Any]:
    if is_list(written):
        written = dict.fromkeys(
            each if isinstance(each, str) else subject.name(each, "an argument") for each in written
        )
    for name in subject.mapping(written or {}, '"arguments"'):
        if not IDENTIFIER.fullmatch(str(name)) or name in ("t", "rest", "any", "in", "out"):
            cause = "needs another name, of letters, digits and underscores, and none of t, rest, any, in and out"
            raise subject.error(f': the argument "{name}" {cause}', name)
    return dict(written or {})


def _uses(nodes: Mapping[Any, Any], templates: Mapping[str, Template], owner: Subject) -> dict[Any, str]:
    uses = {}
    for key, fields in nodes.items():
        if isinstance(fields, Mapping) and "use" in fields:
            subject = Subject(f'node "{key}"', place_of(key, owner))
            if (name := subject.name(fields["use"], '"use"')) not in templates:
                raise subject.error(f'uses "{name}", which is no template.{suggest(name, templates)}', fields["use"])
            uses[key] = name
    return uses


def _limit_size(nodes: Mapping[Any, Any], templates: Mapping[str, Template], model: Subject) -> None:
    """Each template is counted once, so a few lines that would double and double again are refused at once."""
    uses = {name: _uses(each.fields["nodes"], templates, each.subject) for name, each in templates.items()}
    for name, own in uses.items():
        for key in (key for key, used in own.items() if used == name):
            raise InputError(f'template "{name}" uses itself, in "{key}"', place_of(key, templates[name].subject))
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    used = {name: [*own.values()] for name, own in uses.items()}
    for name in dependencies_first(used, "templates", lambda name: templates[name].subject.place):
        inner = templates[name].fields["nodes"]
        sizes[name] = sum(_least_count(fields) * sizes.get(uses[name].get(key, ""), 1) for key, fields in inner.items())
        depths[name] = 1 + max((depths[each] for each in used[name]), default=0)
        if depths[name] > _limits.NESTING:
            raise LimitError(f"templates nest more than {_limits.NESTING} deep", templates[name].subject.place)
    total = 0
    for key, name in _uses(nodes, templates, model).items():
        limit_nodes(
            total := total + _least_count(nodes[key]) * sizes[name], Subject(f'node "{key}"', place_of(key, model))
        )


def _least_count(fields: Any) -> int:
    """Where an argument gives the number of copies, it is not known yet."""
    count = fields.get("copies") if isinstance(fields, Mapping) else None
    return int(str(count)) if is_number(count) and str(count).isdigit() and len(str(count)) < 100 else 1


def limit_nodes(count: int, subject: Subject) -> None:
    if count > _limits.EXPANDED_NODES:
        cause = f"with {subject.title}, the model expands to more than {_limits.EXPANDED_NODES:,} nodes"
        raise LimitError(cause, subject.place)
