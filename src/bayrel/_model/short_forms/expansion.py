"""Write out an outline as a document of plain nodes."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from bayrel._budget import tick
from bayrel._errors import InputError
from bayrel._model.document import Fields, Items, Pool, place_of, text_at
from bayrel._model.short_forms.filling import Draw, Formula
from bayrel._model.short_forms.outline import Outline
from bayrel._model.short_forms.scopes import ALL, Entry, Reference, Scope


class _Frame(NamedTuple):
    """How the nodes are named in one copy of a scope."""

    prefix: str
    top: str
    draws: dict[str, str]


class Expansion:
    """Each of the `pooled` entries is written once, as `Disk[*]`, and what read its copies reads a `Pool`."""

    def __init__(self, outline: Outline, pooled: Collection[Entry] = ()) -> None:
        self._pooled, self._frames = pooled, dict[Scope, _Frame]()
        self._fixed: dict[int, bool] = {}  # by identity: whether a part is the same in every copy
        self._sections: dict[str, dict[Any, Any]] = {"nodes": {}}
        written = outline.document
        self._parameters = dict(own) if isinstance(own := written.get("parameters"), Mapping) else {}
        self._scope(outline.root, _Frame("", "", {}), None)
        self.document = {key: each for key, each in written.items() if key != "templates"} | self._sections
        if len(self._parameters) > len(own or ()):
            self.document["parameters"] = self._parameters
        if outline.top is not None:
            self.document["top"] = self._written(outline.top)

    def _scope(self, scope: Scope, frame: _Frame, label: Any) -> None:
        """`label` is that of the use, which goes to the top."""
        tick("expanding the model")
        self._frames[scope] = frame
        for entry in scope.entries:
            is_top = entry is scope.top
            if entry.inner:
                for name in self._copies(frame.prefix, entry, ALL if entry.count else None):
                    own = (label if is_top else None) or entry.fields.get("label")
                    self._scope(entry.inner, _Frame(f"{name}.", frame.top if is_top else name, {}), own)
                continue
            fields = self._written(entry.fields)
            if is_top and label is not None and isinstance(fields, Mapping):
                fields = _like(fields, Fields({**fields, "label": label}))
            for name in [frame.top] if is_top else self._copies(frame.prefix, entry, ALL if entry.count else None):
                self._add("nodes", name, entry.subject, fields)
        for section, entries in scope.sections.items():
            for key, fields in entries.items():
                self._add(section, f"{frame.prefix}{key}", key, self._written(fields))

    def _add(self, section: str, name: str, near: object, fields: Any) -> None:
        entries, place = self._sections.setdefault(section, {}), place_of(near)
        if name in entries:
            first = place_of(next(each for each in entries if each == name))
            cause = f'"{name}" is defined twice under "{section}"' + (f" (first at {first})" if first else "")
            raise InputError(cause, place)
        entries[text_at(name, place)] = fields

    def _copies(self, prefix: str, entry: Entry, copy: str | None) -> list[str]:
        stem = prefix + entry.name
        if copy == ALL and entry not in self._pooled:
            return [f"{stem}[{number}]" for number in range(1, (entry.count or 0) + 1)]
        return [f"{stem}[{copy}]" if copy else stem]

    def _names(self, reference: Reference) -> list[Any]:
        scope: Scope | None = reference.scope
        prefix, top, _ = self._frames[reference.scope]
        found = [(prefix, top)]
        for entry, copy in reference.steps:
            is_top = scope is not None and entry is scope.top
            names = ((name, top) for prefix, top in found for name in self._copies(prefix, entry, copy))
            found, scope = [(f"{name}.", top if is_top else name) for name, top in names], entry.inner
        return [text_at(name + reference.state, reference.place) for _, name in found]

    def _written(self, part: Any) -> Any:
        if self._is_fixed(part):
            return part
        if isinstance(part, Reference):
            return self._names(part)[0]
        if isinstance(part, Formula):
            return text_at("".join(map(self._term, part.parts)), part.place)
        if isinstance(part, Items):
            return _like(part, Items(name for each in part for name in self._inputs(each)))
        if isinstance(votes := part.get("of"), Items) and (first := next(filter(self._is_pooled, votes), None)):
            return _like(part, Fields({first.vote[0]: 1, "of": [self._pool(first, votes)]}))
        fields = Fields()
        for key, value in part.items():
            for name in self._names(key) if isinstance(key, Reference) else [key]:
                if name in fields:
                    raise InputError(f'"{name}" is named twice', place_of(name))
                fields[name] = self._written(value)
        return _like(part, fields)

    def _is_pooled(self, part: Any) -> bool:
        return isinstance(part, Reference) and part.steps[0].entry in self._pooled

    def _inputs(self, part: Any) -> list[Any]:
        if self._is_pooled(part):
            return [self._pool(part, [part])]
        return self._names(part) if isinstance(part, Reference) else [self._written(part)]

    def _pool(self, first: Any, parts: Sequence[Any]) -> str:
        """Add the node that counts the failures among these inputs, and give its name."""
        prefix, (form, fails_at) = self._frames[first.scope].prefix, first.vote
        names, copies = [], list[tuple[str, int]]()
        for part in parts:
            if self._is_pooled(part):
                entry = part.steps[0].entry
                names += self._names(part)
                copies.append((f"{prefix}{entry.name}[{ALL}]", entry.count))
            else:
                names += self._inputs(part)
                copies += [("", 1)] * (len(names) - len(copies))
        pool = Pool({form: 1, "of": names} if form in ("atleast", "k_of_n") else {form: names})
        pool.copies, pool.fails_at = tuple(copies), fails_at
        self._add("nodes", name := f"{prefix}{first.steps[0].entry.name}[all copies]", first, pool)
        return name

    def _term(self, part: str | Draw) -> str:
        if isinstance(part, str):
            return part
        frame = self._frames[part.scope]
        if part.name not in frame.draws:
            name = re.sub(r"^(?=\d)|\W+", "_", frame.prefix + part.name)
            while name in self._parameters:
                name += "_"
            definition = part.scope.draws[part.name]
            self._parameters[frame.draws.setdefault(part.name, text_at(name, place_of(definition)))] = None
            self._parameters[name] = self._written(definition)
        return frame.draws[part.name]

    def _is_fixed(self, part: Any) -> bool:
        if not isinstance(part, Items | Fields):
            return not isinstance(part, Reference | Formula)
        if id(part) not in self._fixed:
            inner = [*part, *part.values()] if isinstance(part, Fields) else part
            self._fixed[id(part)] = all(map(self._is_fixed, inner))
        return self._fixed[id(part)]


def _like(old: Any, made: Items | Fields) -> Any:
    if place := place_of(old):
        made.place = place
    return made
