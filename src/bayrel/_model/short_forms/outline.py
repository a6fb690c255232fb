"""Read a model with templates and copies into scopes. Nothing is copied yet, so its size is known in advance."""

from collections.abc import Iterator, Mapping
from typing import Any

from bayrel import _limits
from bayrel._budget import tick
from bayrel._errors import LimitError, listed, suggest
from bayrel._model.document import Fields, Subject, is_list, is_number, place_of
from bayrel._model.forms import TEMPLATE_TIES, USE_KEYS, WRITTEN_KEYS
from bayrel._model.short_forms.filling import Filler
from bayrel._model.short_forms.scopes import ALL, MOST_DOUBLED, Argument, Entry, Reference, Scope
from bayrel._model.short_forms.templates import limit_nodes, read_templates

_SECTIONS = (*TEMPLATE_TIES, "event_trees")  # of the model, in which nodes are named
_COUNTING = ("or", "series", "and", "parallel", "atleast", "k_of_n")


class Outline:
    def __init__(self, document: Mapping[str, Any], model: Subject) -> None:
        model.allow(document, WRITTEN_KEYS)
        nodes = model.mapping(model.need(document, "nodes"), '"nodes"')
        self.document, self.root, self.size = document, Scope(), 0
        self._templates, self._items = read_templates(document, model), 0
        self.scopes = [self.root]
        try:
            self._read_scopes(nodes, model)
        except RecursionError:
            raise LimitError("the templates and their arguments nest too deep", model.place) from None

    def _read_scopes(self, nodes: Mapping[Any, Any], model: Subject) -> None:
        document = self.document
        self._declare(self.root, nodes, model)
        self._read: set[Entry] = set()  # by other nodes of their own template
        for scope in self.scopes:
            self._fill(scope, scope.template.subject if scope.template else model)
        for scope in self.scopes:
            if scope.template:
                scope.top = _top(scope, scope.template.fields.get("top"), self._read, scope.template.subject)
        filler = self._filler(self.root, model)
        self.top = filler.names(document.get("top"))
        if isinstance(sequences := document.get("sequences"), Mapping):
            self.root.sections["sequences"] = filler.each(sequences, Filler.names)

    def _filler(self, scope: Scope, subject: Subject, copies: int = 1) -> Filler:
        def spend(items: int, subject: Subject) -> None:
            self._items += items * scope.times * copies
            if self._items > _limits.EXPANDED_ITEMS:
                cause = (
                    f"with {subject.title}, the model expands to more than {_limits.EXPANDED_ITEMS:,} keys and inputs"
                )
                raise LimitError(cause, subject.place)

        return Filler(self.root, scope, subject, spend)

    def _declare(self, scope: Scope, nodes: Mapping[Any, Any], owner: Subject) -> None:
        for key, written in nodes.items():
            tick("expanding the model")
            name = owner.name(key, "a node's name")
            subject = Subject(f'node "{scope.prefix}{name}"', scope.at(place_of(key, written, owner)))
            entry, fields = Entry(name, written, subject), written if isinstance(written, Mapping) else {}
            if "copies" in fields:
                entry.name = name.removesuffix(f"[{ALL}]")  # so that a gate can have the bare name
                entry.count = self._count(fields["copies"], scope, subject)
            if (scope.copied if entry.count else scope.nodes).setdefault(entry.name, entry) is not entry:
                raise subject.error("is defined twice")
            if "use" in fields:
                self._use(entry, scope)
            elif "with" in fields:
                raise subject.error(': "with" gives the arguments of a template, so it needs "use"')
            else:
                self.size += scope.times * (entry.count or 1)
                limit_nodes(self.size, subject)
        for entry in scope.entries if scope.copied else ():
            if "[" in entry.name and (other := scope.copies_meant(entry.name)) and other is not entry:
                raise entry.subject.error(f'needs another name: that is how the copies of "{other.name}" are named')

    def _count(self, written: Any, scope: Scope, subject: Subject) -> int:
        count = self._filler(scope, subject).value(written)
        if is_number(count):
            limit_nodes(int(subject.number(count, '"copies"')), subject)
        return subject.whole(count, '"copies"', 1, _limits.EXPANDED_NODES)

    def _use(self, entry: Entry, scope: Scope) -> None:
        subject, template = entry.subject, self._templates[str(entry.written["use"])]
        for key in (key for key in entry.written if key not in USE_KEYS):
            hint = ' Arguments go under "with".' if key in template.defaults else suggest(str(key), USE_KEYS)
            raise subject.error(f': "{key}" does not go with "use".{hint}')
        given = subject.mapping(entry.written.get("with") or {}, '"with"')
        for key in (key for key in given if key not in template.defaults):
            hint = suggest(str(key), template.defaults) or f" It has {listed(template.defaults) or 'none'}."
            raise subject.error(f': the template "{template.name}" has no argument "{key}".{hint}')
        use = f'"{entry.name}" at {subject.place}' if subject.place else None
        inner = entry.inner = Scope(
            template,
            f"{scope.prefix}{entry.name}{f'[{ALL}]' if entry.count else ''}.",
            scope.times * (entry.count or 1),
            f"{use}, within {scope.use}" if use and scope.use else use,
        )
        for name, default in template.defaults.items():
            if (value := given.get(name, default)) is None:
                raise subject.error(f'needs a value for "{name}" under "with"')
            inner.arguments[str(name)] = Argument(value, scope if name in given else inner, name not in given)
        self.scopes.append(inner)
        self._declare(inner, template.fields["nodes"], template.subject)

    def _fill(self, scope: Scope, owner: Subject) -> None:
        for entry in scope.entries:
            tick("expanding the model")
            filler, written = self._filler(scope, entry.subject, entry.count or 1), entry.written
            if isinstance(written, Mapping):
                own = Fields((key, each) for key, each in written.items() if key not in ("use", "with", "copies"))
                if place := place_of(written):
                    own.place = place
                written = filler.fields(own)
            entry.fields = written
            self._read.update(each.steps[0].entry for each in filler.references if each.scope.template)
            if not entry.count:
                _note_pools(entry.fields, scope)
        fields = scope.template.fields if scope.template else self.document
        for key in (
            key for key in _SECTIONS if isinstance(fields.get(key), Mapping) or (scope.template and fields.get(key))
        ):
            subject = Subject(f'"{key}"', scope.at(place_of(fields[key], owner)))
            scope.sections[key] = self._filler(scope, subject).each(
                owner.mapping(fields[key], f'"{key}"'), Filler.fields
            )


def _top(scope: Scope, written: Any, read: set[Entry], template: Subject) -> Entry:
    if written is not None:
        if (name := template.name(written, '"top"')) not in scope.nodes:
            cause = "has copies" if scope.copies_meant(name) else f"it does not define.{suggest(name, scope.nodes)}"
            raise template.error(f'names "{name}" as its top, which {cause}', written)
        return scope.nodes[name]
    unused = [entry for entry in scope.entries if entry not in read]
    if len(unused) != 1 or unused[0].count:
        raise template.error(
            f'needs "top", the one node that a use stands for. It has {listed(scope.nodes) or "only copies"}'
        )
    return unused[0]


def _note_pools(fields: Any, scope: Scope) -> None:
    """Mark the copies of which a gate only counts how many have failed."""
    for gate, form in _gates(fields):
        inputs = gate["of" if form in ("atleast", "k_of_n") else form]
        for each in inputs if is_list(inputs) else ():
            if not isinstance(each, Reference):
                continue
            (entry, copy), *others = each.steps
            if each.scope is scope and copy == ALL and all(other != ALL for _, other in others):
                fails_at = _fails_at(gate, form, entry.count or 1)
                entry.pool, each.vote = (each, (form, fails_at)) if fails_at else (None, None)


def _fails_at(gate: Mapping[str, Any], form: str, count: int) -> int | None:
    if form not in ("atleast", "k_of_n"):
        return 1 if form in ("or", "series") else count
    count = sum(each.size if isinstance(each, Reference) else 1 for each in gate["of"])
    if not str(gate[form]).isdecimal() or not 1 <= (k := int(str(gate[form])[:20])) <= count:
        return None
    if gate["of"][1:] and min(k, count - k + 1) > MOST_DOUBLED:
        return None
    return k if form == "atleast" else count - k + 1


def _gates(fields: Any) -> Iterator[tuple[Mapping[str, Any], str]]:
    """Those that count failures and do nothing else, nested ones too."""
    if not isinstance(fields, Mapping):
        return
    keys = [key for key in fields if key not in ("of", "label")]
    if len(keys) == 1 and keys[0] in _COUNTING and ("of" in fields) == (keys[0] in ("atleast", "k_of_n")):
        yield fields, keys[0]
    for inputs in fields.values():
        for each in inputs if is_list(inputs) else ():
            yield from _gates(each)
