"""Values as text, and the standard's operations on them."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from bayrel._formats.openpsa.scopes import Scope
from bayrel._formats.xml_file import Element
from bayrel._model.document import Text

_Form = tuple[str, Callable[..., float]]
_FOLDS: dict[str, _Form] = {
    "add": (" + ", operator.add),
    "sub": (" - ", operator.sub),
    "mul": (" * ", operator.mul),
    "div": (" / ", operator.truediv),
}
_FORMS: dict[str, _Form] = {
    "neg": ("(-{0})", operator.neg),
    "abs": ("max({0}, -{0})", abs),
    "exp": ("exp({0})", math.exp),
    "log": ("log({0})", math.log),
    "log10": ("(log({0}) / log(10))", math.log10),
    "sqrt": ("sqrt({0})", math.sqrt),
    "floor": ("floor({0})", math.floor),
    "ceil": ("(-floor(-{0}))", math.ceil),
    "pow": ("({0} ** {1})", math.pow),
    "mod": ("({0} - {1} * if_at_most(0, {0} / {1}, floor({0} / {1}), -floor(-{0} / {1})))", math.fmod),
    "sinh": ("((expm1({0}) - expm1(-{0})) / 2)", math.sinh),
    "cosh": ("((exp({0}) + exp(-{0})) / 2)", math.cosh),
    "tanh": ("(2 * logistic(2 * {0}) - 1)", math.tanh),
    "not": ("if_at_most(max({0}, -{0}), 0, 1, 0)", operator.not_),
    "leq": ("if_at_most({0}, {1}, 1, 0)", operator.le),
    "geq": ("if_at_most({1}, {0}, 1, 0)", operator.ge),
    "gt": ("if_at_most({0}, {1}, 0, 1)", operator.gt),
    "lt": ("if_at_most({1}, {0}, 0, 1)", operator.lt),
    "eq": ("if_at_most(max({0}, {1}), min({0}, {1}), 1, 0)", operator.eq),
    "df": ("if_at_most(max({0}, {1}), min({0}, {1}), 0, 1)", operator.ne),
    "ite": ("if_at_most(max({0}, -{0}), 0, {2}, {1})", lambda test, then, otherwise: then if test else otherwise),
}
_OF_CONSTANTS = ("sin", "cos", "tan", "asin", "acos", "atan")
_LOGICAL = ("not", "leq", "geq", "gt", "lt", "eq", "df", "and", "or")
_WIDEST = 50  # operands in a row; more are grouped, or the value would be too deep


class Dimension(NamedTuple):
    power: int = 0  # 1 for a time, -1 for a rate
    pending: tuple[tuple[float, Text], ...] = ()  # the factors to the mission time's unit, and who needs each
    numbers: tuple[float, ...] = ()  # the constants of a product, by which a model may convert it itself


class Value(NamedTuple):
    text: str  # it can stand as an operand
    known: float | None = None
    timed: bool = False
    bounded: bool = False  # though not known, it lies between 0 and 1
    dimension: Dimension = Dimension()

    @property
    def is_probability(self) -> bool:
        return self.bounded if self.known is None else 0 <= self.known <= 1


def constant(number: float) -> Value:
    text = repr(float(number)).removesuffix(".0")
    return Value(f"({text})" if number < 0 else text, float(number))


TIME, FALSE, TRUE = Value("t", timed=True), constant(0), constant(1)


def operation(element: Element, values: Sequence[Value], scope: Scope) -> Value:
    tag = element.tag
    if (tag == "pi" and not values) or (tag in _OF_CONSTANTS and len(values) == 1):
        if any(each.known is None for each in values):
            raise scope.file.unsupported(element, " of a value that is uncertain or depends on time")
        return constant(math.pi if tag == "pi" else getattr(math, tag)(values[0].known))
    if tag in _FORMS and f"{{{len(values) - 1}}}" in _FORMS[tag][0] and f"{{{len(values)}}}" not in _FORMS[tag][0]:
        result = _applied(_FORMS[tag], values)
    elif tag in _FOLDS and values:
        result = folded(tag, values)
    elif tag == "mean" and values:
        result = folded("div", [folded("add", values), constant(len(values))])
    elif tag in ("min", "max") and values:
        result = _extreme(min if tag == "min" else max, values)
    elif tag in ("and", "or") and values:
        result = _extreme(min if tag == "and" else max, [_applied(_FORMS["df"], [each, FALSE]) for each in values])
    elif tag in (*_FORMS, *_FOLDS, *_OF_CONSTANTS):
        raise scope.file.unsupported(element, f" with {len(values)} arguments")
    else:
        raise scope.file.unsupported(element)
    # Tests of events are folded away, so that paths on which a value is the same give the same text.
    if tag in _LOGICAL and all(each in (FALSE, TRUE) for each in values):
        return TRUE if result.known else FALSE
    return result


def choice(condition: Value, then: Value, otherwise: Value) -> Value:
    chosen = _applied(_FORMS["ite"], [condition, then, otherwise])
    return chosen._replace(bounded=then.is_probability and otherwise.is_probability)


def folded(tag: str, values: Sequence[Value]) -> Value:
    if len(values) > _WIDEST and tag in ("add", "mul"):
        return folded(tag, [folded(tag, values[i : i + _WIDEST]) for i in range(0, len(values), _WIDEST)])
    sign, function = _FOLDS[tag]
    result = _applied((f"({sign.join(['{}'] * len(values))})", lambda *each: reduce(function, each)), values)
    is_complement = tag == "sub" and len(values) == 2 and values[0].known == 1
    return result._replace(bounded=(tag == "mul" or is_complement) and all(each.is_probability for each in values))


def _extreme(pick: Callable[..., float], values: Sequence[Value]) -> Value:
    if len(values) == 1:
        return values[0]
    return _applied((f"{pick.__name__}({', '.join(['{}'] * len(values))})", pick), values)


def _applied(form: _Form, values: Sequence[Value]) -> Value:
    known = [each.known for each in values]
    return filled(form[0], *values)._replace(known=None if None in known else float(form[1](*known)))


def filled(form: str, *values: Value) -> Value:
    return Value(form.format(*(each.text for each in values)), timed=any(each.timed for each in values))
