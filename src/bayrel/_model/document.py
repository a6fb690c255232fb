"""A model as nested text, lists and mappings, before validation.

Readers give these subclasses, which remember their line. Python callers give plain values.
"""

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from bayrel import _limits
from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, Place, listed, suggest

_HINTS = {
    **dict.fromkeys(("rate", "lambda", "failure_rate"), " For a failure rate, write life: exponential(rate=...)."),
    **dict.fromkeys(("mttf", "mtbf"), " For a mean life, write life: exponential(mean=...)."),
    **dict.fromkeys(("mttr", "mrt", "repair_time"), ' For a time to repair, write "repair".'),
    "dc": ' Write "diagnostic_coverage".',
    "ptc": ' Write "test_coverage".',
    **dict.fromkeys(
        ("partial_stroke", "pst", "partial_test", "partial_test_interval"),
        " For a partial test, put two components in series, each with its share of the rate and its test_interval.",
    ),
    "method": " Is this a result, and not a model?",
}


class Text(str):
    __slots__ = ("place",)
    place: Place


class Numeral(Text):
    """Text that the file wrote as a number. It is kept as written, since it may be a name."""

    __slots__ = ()


class Items(list[Any]):
    __slots__ = ("place",)
    place: Place


class Fields(dict[str, Any]):
    __slots__ = ("place",)
    place: Place


class Pool(Fields):
    """A gate whose inputs stand for `copies`, of which `fails_at` fail it. No file can hold one."""

    __slots__ = ("copies", "fails_at")
    copies: tuple[tuple[str, int], ...]
    fails_at: int


class ProbabilityRows(Sequence[list[float]]):
    """A dense table that a reader has checked: no entry is negative, and each row sums to 1 within the tolerance."""

    def __init__(self, array: Floats) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].tolist()


def text_at(content: str, place: Place | None, kind: type[Text] = Text) -> Text:
    text = kind(content)
    if place:
        text.place = place
    return text


def place_of(*things: object) -> Place | None:
    """The place of the first thing that has one."""
    for thing in things:
        if place := getattr(thing, "place", None):
            return place
    return None


def is_number(thing: object) -> bool:
    return isinstance(thing, Numeral | numbers.Number) and not isinstance(thing, bool)


def is_list(thing: object) -> bool:
    return isinstance(thing, list) or (isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping))


def detached(thing: Any, depth: int = 0) -> Any:
    """A copy in plain lists and dictionaries, which the caller's later changes cannot reach."""
    if depth > 2 * _limits.NESTING + 8:
        raise LimitError(f"the model nests gates more than {_limits.NESTING} deep; give some of them names")
    if isinstance(thing, Mapping):
        return {key: detached(value, depth + 1) for key, value in thing.items()}
    return [detached(each, depth + 1) for each in thing] if is_list(thing) else thing


class Subject:
    """What is being read, such as `node "Pump"`: every complaint names it and its line."""

    __slots__ = ("place", "title")

    def __init__(self, title: str, place: Place | None) -> None:
        self.title = title
        self.place = place

    def error(self, cause: str, *near: object) -> InputError:
        joint = "" if cause.startswith(":") else " "
        return InputError(f"{self.title}{joint}{cause}", place_of(*near, self))

    def mapping(self, thing: object, what: str) -> Mapping[Any, Any]:
        if not isinstance(thing, Mapping):
            raise self.error(f": {what} must be a mapping of keys to values, not {_shown(thing)}", thing)
        return thing

    def items(self, thing: Any, what: str) -> list[Any]:
        if not is_list(thing):
            raise self.error(f": {what} must be a list such as [A, B], not {_shown(thing)}", thing)
        found = list(thing)
        if not found:
            raise self.error(f": {what} is empty", thing)
        return found

    def name(self, thing: object, what: str) -> str:
        if not (isinstance(thing, str) or is_number(thing)) or not str(thing).strip():
            raise self.error(f": {what} must be text, not {_shown(thing)}", thing)
        return str(thing)

    def number(self, thing: Any, what: str) -> float:
        try:
            value = float("nan" if isinstance(thing, bool) else thing)
        except (TypeError, ValueError, OverflowError):
            value = float("nan")
        if value - value != 0:
            raise self.error(f": {what} must be a number, not {_shown(thing)}", thing)
        return value

    def whole(self, thing: object, what: str, low: int, high: int) -> int:
        value = self.number(thing, what)
        if value != int(value) or not low <= value <= high:
            raise self.error(f": {what} must be a whole number from {low} to {high}, not {thing}", thing)
        return int(value)

    def flag(self, thing: object, what: str) -> bool:
        if str(thing).lower() not in ("true", "false"):
            raise self.error(f": {what} must be true or false, not {_shown(thing)}", thing)
        return str(thing).lower() == "true"

    def allow(self, fields: Mapping[Any, Any], keys: Collection[str]) -> None:
        for key in fields:
            if key not in keys:
                hint = _HINTS.get(str(key), "") * ("nodes" in keys or "life" in keys)
                hint = hint or " The decimal mark is a point." * str(key)[:1].isdigit()
                hint = hint or suggest(str(key), keys) or f" It takes {listed(keys, 12)}."
                raise self.error(f'has an unknown key "{key}".{hint}', key)

    def need(self, fields: Mapping[Any, Any], key: str) -> Any:
        if fields.get(key) is None:
            raise self.error(f'needs "{key}"', fields)
        return fields[key]


def _shown(thing: object) -> str:
    if thing is None:
        return "nothing"
    if isinstance(thing, Mapping):
        return "a mapping"
    return "a list" if is_list(thing) else f'"{thing}"'


def split_assignment(written: str, names: Mapping[str, object]) -> tuple[str, str | None]:
    """Split at the `=` that leaves a node's name on its left; names and states may hold one too."""
    cuts = [i for i, letter in enumerate(written) if letter == "="]
    if not cuts:
        return written, None
    cut = next((i for i in reversed(cuts) if written[:i].strip() in names), cuts[-1])
    return written[:cut].strip(), written[cut + 1 :].strip()
