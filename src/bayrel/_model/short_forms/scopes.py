"""A model as a tree of scopes: its own, and one for each `use` that is written. All copies of a use share one."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayrel._errors import Place
from bayrel._model.document import Subject
from bayrel._model.short_forms.templates import Template

ALL = "*"
MOST_DOUBLED = 64  # a vote that counts further is pooled only if its inputs are all of one kind
_CUT = re.compile(r"\[(\*|[0-9]{1,9})\](?=\.|$)|\.")


class Argument(NamedTuple):
    """A value, and the scope in whose terms it is written. A default may name the other arguments."""

    value: Any
    scope: Scope
    is_default: bool


@dataclass(eq=False, slots=True)
class Entry:
    """What stands under `nodes`."""

    name: str
    written: Any
    subject: Subject
    count: int | None = None  # of its copies
    inner: Scope | None = None  # if it is a use
    fields: Any = None  # with its arguments filled in, and with `Reference`s for its names
    readers: int = 0  # how many references lead to it or into it
    pool: Reference | None = None  # the last of them, if it does no more than count the failed copies


class Step(NamedTuple):
    entry: Entry
    copy: str | None  # a number, or ALL


@dataclass(eq=False, slots=True)
class Reference:
    """One node, or with ALL, several: the way to them from a scope."""

    scope: Scope
    steps: tuple[Step, ...]
    state: str  # with its "=", or empty
    place: Place | None
    vote: tuple[str, int] | None = None  # the form of the gate that reads it, and how many failures fail that

    @property
    def size(self) -> int:
        size = 1
        for entry, copy in self.steps:
            size *= (entry.count or 1) if copy == ALL else 1
        return size

    @property
    def is_plural(self) -> bool:
        return any(copy == ALL for _, copy in self.steps)


@dataclass(eq=False)
class Scope:
    template: Template | None = None  # None for the model's own
    prefix: str = ""  # of its nodes' names, with [*] for copies
    times: int = 1  # how often it stands in the whole model
    use: str | None = None  # as a `Place` tells it
    arguments: dict[str, Argument] = field(default_factory=dict)
    nodes: dict[str, Entry] = field(default_factory=dict)
    copied: dict[str, Entry] = field(default_factory=dict)
    top: Entry | None = None
    sections: dict[str, Mapping[Any, Any]] = field(default_factory=dict)
    draws: dict[str, Any] = field(default_factory=dict)  # the arguments that hold a distribution

    @property
    def entries(self) -> list[Entry]:
        return [*self.nodes.values(), *self.copied.values()]

    def at(self, place: Place | None) -> Place | None:
        """A place in its template, with its use."""
        return place._replace(use=self.use) if place and self.use else place

    def find(self, name: str) -> tuple[Step, ...] | None:
        """Names may hold dots and brackets of their own, so each way to cut one is tried."""
        if name in self.nodes:
            return (Step(self.nodes[name], None),)
        for cut in _CUT.finditer(name):
            copy, rest = cut[1], name[cut.end() :]
            entry = (self.copied if copy else self.nodes).get(name[: cut.start()])
            if entry is None or (copy and copy != ALL and not (copy[0] != "0" and int(copy) <= (entry.count or 0))):
                continue
            if copy and not rest:
                return (Step(entry, copy),)
            if entry.inner and (steps := entry.inner.find(rest[1:] if copy else rest)):
                return (Step(entry, copy), *steps)
        return None

    def copies_meant(self, name: str) -> Entry | None:
        """The copies that a name which was not found starts with."""
        heads = (name, *(name[: cut.start()] for cut in _CUT.finditer(name)))
        return next((self.copied[head] for head in heads if head in self.copied), None)
