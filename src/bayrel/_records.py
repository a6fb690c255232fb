"""Private records that never change, as dataclasses that are cheap to define and to make.

A frozen dataclass compiles six methods, which over all records was a fifth of a small command. These compile one,
and leave it to mypy to refuse assignments.
"""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Kind = TypeVar("Kind", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(kind: Kind) -> Kind:
    """Equal to another of its class that has the same fields."""
    made: Any = dataclass(eq=False, repr=False, slots=True)(kind)
    key = attrgetter(*(each.name for each in fields(made) if each.compare))
    made.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = vars(kind).get("__hash__") or (lambda self: hash(key(self)))
    made.__repr__ = _shown
    return made


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def entity(kind: Kind) -> Kind:
    """Equal only to itself. It may have cached properties."""
    made: Any = dataclass(eq=False, repr=False)(kind)
    made.__repr__ = _shown
    return made


def _shown(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__name__}({', '.join(shown)})"
