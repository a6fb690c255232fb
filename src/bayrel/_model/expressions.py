"""Values: numbers and expressions of parameters and time. They are parsed, never evaluated as code."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import field
from decimal import Decimal

from bayrel import _limits
from bayrel._records import record


@record
class Number:
    value: float
    rest: float  # 1 - value, from the decimal digits: exact also for 0.999999999999


@record
class Name:
    name: str


@record
class Call:
    """An operator, a function, a distribution before validation, or a list (`[]`)."""

    function: str
    arguments: tuple[Expression, ...]
    keywords: tuple[tuple[str, Expression], ...] = ()
    # Many nodes may share one long expression, so what takes a walk over it is kept.
    _hash: int | None = field(default=None, init=False, repr=False, compare=False)
    _names: tuple[str, ...] | None = field(default=None, init=False, repr=False, compare=False)

    def __hash__(self) -> int:
        if (known := self._hash) is None:
            known = hash((self.function, self.arguments, self.keywords))
            object.__setattr__(self, "_hash", known)
        return known

    def __reduce__(self) -> tuple[type[Call], tuple[object, ...]]:
        """Another process hashes text differently."""
        return Call, (self.function, self.arguments, self.keywords)


Expression = Number | Name | Call

TIME = Name("t")
BUILT_INS = {"glm": (4,), "periodic_test": (4, 5, 11)}  # Open-PSA's laws, with their numbers of arguments
FUNCTIONS = ("exp", "expm1", "log", "sqrt", "logistic", "min", "max", "floor", "if_at_most", *BUILT_INS)
OPERATORS = ("+", "-", "*", "/", "**", "neg")
WITH_UNIT = "[unit]"  # the call of a number and the name of its unit, until `units.py` has converted it

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMERAL = re.compile(rf"[-+]?{_NUMBER}")
IDENTIFIER = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER}|{IDENTIFIER.pattern}|\*\*|\S")
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 4}


class ExpressionError(Exception):
    """The cause alone; the caller knows the place."""


class TooDeepError(ExpressionError):
    pass


def number(written: str | float) -> Number:
    value = float(written)
    if value - value != 0:
        raise ExpressionError(f"{written} is not a finite number")
    return Number(value, float(1 - Decimal(str(written))) if 0.5 < value <= 1 else 1 - value)


def call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)


def parse(text: str) -> Expression:
    if NUMERAL.fullmatch(text):
        return number(text)
    parser = _Parser(text)
    found = parser.expression(0, 0)
    if parser.next:
        raise parser.unexpected()
    if _depth(found) > _limits.EXPRESSION_DEPTH:
        raise _too_deep()
    return found


def names_in(expression: Expression) -> Iterator[str]:
    """Each once."""
    if not isinstance(expression, Call):
        return _mentions(expression)
    if (names := expression._names) is None:
        names = tuple(dict.fromkeys(_mentions(expression)))
        object.__setattr__(expression, "_names", names)
    return iter(names)


def owner_of(entry: str) -> str:
    """The parameter `v` of `v[0]`. Other brackets belong to the name, as in `Disk[1].failure`."""
    return entry.rpartition("[")[0] if entry[-1] == "]" else entry


def _mentions(expression: Expression) -> Iterator[str]:
    pending, seen = [expression], set()
    while pending:
        part = pending.pop()
        if isinstance(part, Name):
            yield part.name
        elif isinstance(part, Call) and id(part) not in seen:
            seen.add(id(part))
            pending.extend(part.arguments)
            pending.extend(value for _, value in part.keywords)


def _depth(expression: Expression) -> int:
    depth, level = 0, [expression]
    while level:
        depth += 1
        calls = [part for part in level if isinstance(part, Call)]
        level = [a for c in calls for a in c.arguments] + [v for c in calls for _, v in c.keywords]
    return depth


def _too_deep() -> TooDeepError:
    return TooDeepError(f"it is more than {_limits.EXPRESSION_DEPTH} operations deep; split it into parameters")


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = ["", "", *reversed(_TOKEN.findall(text))]

    @property
    def next(self) -> str:
        return self._tokens[-1]

    def unexpected(self) -> ExpressionError:
        hints = {"^": " (a power is written **)", ",": " (the decimal mark is a point)", "%": " (write 5% as 0.05)"}
        return ExpressionError(
            f'"{self.next}" is unexpected{hints.get(self.next, "")}' if self.next else "it ends too early"
        )

    def expression(self, binding: int, depth: int) -> Expression:
        if depth > _limits.EXPRESSION_DEPTH:
            raise _too_deep()
        left = self._operand(depth + 1)
        while _BINDING.get(self.next, 0) > binding:
            operator = self._tokens.pop()
            right_binding = 3 if operator == "**" else _BINDING[operator]
            left = call(operator, left, self.expression(right_binding, depth + 1))
        return left

    def _take(self, token: str) -> bool:
        if self.next != token:
            return False
        self._tokens.pop()
        return True

    def _operand(self, depth: int) -> Expression:
        if self._take("-"):
            return call("neg", self.expression(3, depth))
        if self._take("+"):
            return self.expression(3, depth)
        if self._take("("):
            inner = self.expression(0, depth)
            if not self._take(")"):
                raise self.unexpected()
            return inner
        if self._take("["):
            return self._call("[]", "]", depth)
        if NUMERAL.fullmatch(self.next):
            return self._quantity(number(self._tokens.pop()))
        if not IDENTIFIER.fullmatch(self.next):
            raise self.unexpected()
        name = self._tokens.pop()
        if self._take("("):
            return self._call(name, ")", depth)
        if self._take("["):
            if not self.next.isascii() or not self.next.isdigit():
                raise self.unexpected()
            name = f"{name}[{self._tokens.pop()}]"
            if not self._take("]"):
                raise self.unexpected()
        return Name(name)

    def _quantity(self, amount: Number) -> Expression:
        if not IDENTIFIER.fullmatch(self.next):
            return amount
        unit = self._tokens.pop()
        if unit == "per" and IDENTIFIER.fullmatch(self.next):
            unit += " " + self._tokens.pop()
        return call(WITH_UNIT, amount, Name(unit))

    def _call(self, function: str, closing: str, depth: int) -> Call:
        arguments, keywords = [], []
        while not self._take(closing):
            if self._tokens[-2] == "=" and closing == ")":
                keyword = self._tokens.pop()
                self._tokens.pop()
                keywords.append((keyword, self.expression(0, depth + 1)))
            else:
                arguments.append(self.expression(0, depth + 1))
            if self.next != closing and not self._take(","):
                raise self.unexpected()
        return Call(function, tuple(arguments), tuple(keywords))


def total(values: Sequence[Expression]) -> Expression:
    """A balanced sum, so that many values are not deep."""
    half = len(values) // 2
    return call("+", total(values[:half]), total(values[half:])) if half else values[0]
