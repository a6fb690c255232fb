"""The stochastic layer, as the text of values. Each random deviate becomes a parameter of its own."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from statistics import NormalDist
from typing import NamedTuple

from bayrel._errors import InputError, Place
from bayrel._formats.openpsa.scopes import Names, Scope
from bayrel._formats.xml_file import Element, parts
from bayrel._model.document import Fields, Numeral, Text, text_at
from bayrel._model.expressions import NUMERAL
from bayrel._model.ordering import dependencies_first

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
_BUILT_INS = {
    ("exponential", 2): "(-expm1(-{0} * {1}))",
    ("GLM", 4): "({0} * exp(-({1} + {2}) * {3}) - {1} / max({1} + {2}, 1e-300) * expm1(-({1} + {2}) * {3}))",
    ("Weibull", 4): "(-expm1(-(max({3} - {2}, 0) / {0}) ** {1}))",
    (
        "periodic-test",
        4,
    ): "(-expm1(-{0} * if_at_most({2}, {3}, max(0, {3} - {2} - {1} * floor(({3} - {2}) / {1} + 1e-12)), {3})))",
}
_DEVIATES = {
    ("uniform-deviate", 2): "uniform({0}, {1})",
    ("normal-deviate", 2): "normal(mean={0}, sd={1})",
    ("lognormal-deviate", 2): "lognormal(mu={0}, sigma={1})",
    ("lognormal-deviate", 3): "lognormal(mean={0}, error_factor={1})",
    ("gamma-deviate", 2): "gamma(shape={0}, scale={1})",
    ("beta-deviate", 2): "beta({0}, {1})",
}
_OF_CONSTANTS = ("sin", "cos", "tan", "asin", "acos", "atan")
_AT_A_TEST = (
    "at the very instant of a test, <periodic-test> has its value just after, which is the best. "
    "SCRAM takes the one just before, so ask for a slightly earlier time to compare"
)
_LONGEST = 300  # letters, beyond which a part of a value gets a name


class Value(NamedTuple):
    text: str  # it can stand as an operand
    known: float | None = None
    timed: bool = False


def constant(number: float) -> Value:
    text = repr(float(number)).removesuffix(".0")
    return Value(f"({text})" if number < 0 else text, float(number))


TIME = Value("t", None, True)


class Expressions:
    """`situation` holds, along a path of an event tree, the state of each functional event; and under ""
    the initiator."""

    def __init__(self, defined: Names, warnings: list[str]) -> None:
        self.parameters, self._defined, self._warnings = Fields(), defined, warnings
        self.situation: Mapping[str, str] | None = None
        self._values: dict[str, Value] = {}
        self._draws: dict[tuple[Element, str], Value] = {}
        uses = {
            name: [
                defined.find(each.scope.file.attribute(used, "name"), each.scope).name
                for used in each.element.iter("parameter")
            ]
            for name, each in defined.all.items()
        }
        self._taken = {"t", "rest"}
        spelt = {name: self._fresh(name) for name in defined.all}
        for name in dependencies_first(uses, "parameters", lambda name: defined.all[name].name.place):
            _, _, element, scope = defined.all[name]
            value = self.value(self.only(element, scope), scope, spelt[name], whole=True)
            self.parameters[text_at(spelt[name], scope.file.place(element))] = self.written(
                value, scope.file.place(element)
            )
            self._values[name] = value._replace(text=spelt[name])
        if other := [
            name for name, each in defined.all.items() if each.element.get("unit") in ("years", "years-1", "fit")
        ]:
            unit = defined.all[other[0]].element.get("unit")
            warnings.append(
                f'{defined.all[other[0]].name.place}: "{other[0]}" is in {unit}. Units are '
                "checked but not converted, so "
                "rates and times must be in one unit, the mission time's"
            )

    @staticmethod
    def only(element: Element, scope: Scope) -> Element:
        if len(content := parts(element)) != 1:
            name = f' "{element.get("name")}"' if element.get("name") else ""
            raise scope.file.error(f"<{element.tag}>{name} needs one formula or value, and has {len(content)}", element)
        return content[0]

    @staticmethod
    def written(value: Value, place: Place) -> Text:
        return text_at(value.text, place, Numeral if NUMERAL.fullmatch(value.text) else Text)

    def law(self, element: Element, scope: Scope, owner: str, plain: bool = False) -> Fields:
        """A basic event's form: a life where that says the same. A `plain` one has no maintenance."""
        place, tag = scope.file.place(element), element.tag
        if (
            tag in ("exponential", "Weibull", "GLM", "periodic-test")
            and len(element)
            and element[-1].tag == "system-mission-time"
        ):
            found = [self.value(each, scope, owner) for each in element[:-1]]
            a, b, c, d = [*(self.written(each, place) for each in found), *[None] * 4][:4]
            forms = {
                ("exponential", 1): {"life": f"exponential(rate={a})"},
                ("Weibull", 3): {"life": f"weibull(shape={b}, scale={a})"} if c == "0" else None,
                ("GLM", 3): {"life": f"exponential(rate={b})", "repair": f"exponential(rate={c})"}
                if a == "0"
                else None,
                ("periodic-test", 3): {"life": f"exponential(rate={a})", "test_interval": b, "first_test": c},
                ("periodic-test", 4): {
                    "life": f"exponential(rate={a})",
                    "repair": f"exponential(rate={b})",
                    "test_interval": c,
                    "first_test": d,
                },
            }
            form = forms.get((tag, len(found)))
            if form and not any(each.timed for each in found) and not (plain and len(form) > 1):
                return Fields(
                    {key: each if isinstance(each, Text) else text_at(str(each), place) for key, each in form.items()}
                )
            return Fields(failure=self.written(self._built_in(element, [*found, TIME], scope), place))
        return Fields(failure=self.written(self.value(element, scope, owner), place))

    def value(self, element: Element, scope: Scope, owner: str, whole: bool = False) -> Value:
        """If it is the `whole` of a parameter, a deviate needs no name of its own."""
        tag, file = element.tag, scope.file
        if tag in ("float", "int", "bool", "constant"):
            written = file.attribute(element, "value")
            if written in ("true", "false"):
                return constant(written == "true")
            if not NUMERAL.fullmatch(written) or not math.isfinite(float(written)):
                raise InputError(f'"{written}" is not a number', written.place)
            return Value(
                f"({written})" if written[0] in "+-" else "0" if float(written) == 0 else str(written), float(written)
            )
        if tag == "parameter":
            found = self._defined.find(file.attribute(element, "name"), scope)
            if len({element.get("unit"), found.element.get("unit"), None}) > 2:
                raise file.error(
                    f'"{found.name}" is in {found.element.get("unit")}, not in {element.get("unit")}', element
                )
            return self._values[found.name]
        if tag == "system-mission-time":
            return TIME
        if tag in ("test-initiating-event", "test-functional-event") and self.situation is not None:
            name = file.attribute(element, "name")
            return constant(
                self.situation.get("") == name if "init" in tag else self.situation.get(name) == element.get("state")
            )
        if tag in ("switch", "histogram"):
            return (self._switch if tag == "switch" else self._histogram)(element, scope, owner)
        if tag == "extern-function":
            raise file.unsupported(element, ": external libraries are never loaded")
        found_values = [self._short(self.value(each, scope, owner), file.place(element), owner) for each in element]
        if tag.endswith("-deviate"):
            drawn = self._deviate(element, found_values, scope)
            return drawn if whole else self._drawn(drawn, element, scope, owner)
        try:
            return self._operation(element, found_values, scope)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise file.error(f"<{tag}> has no value here: {error}", element) from None

    def _operation(self, element: Element, values: list[Value], scope: Scope) -> Value:
        tag, texts, known = element.tag, [each.text for each in values], [each.known for each in values]
        if tag == "pi" or (tag in _OF_CONSTANTS and len(values) == 1):
            if None in known:
                raise scope.file.unsupported(element, " of a value that is uncertain or depends on time")
            return constant(math.pi if tag == "pi" else getattr(math, tag)(*known))
        if tag in _FORMS and f"{{{len(values) - 1}}}" in _FORMS[tag][0] and f"{{{len(values)}}}" not in _FORMS[tag][0]:
            return _applied(_FORMS[tag], values)
        if tag in _FOLDS and values:
            return _applied((f"({_FOLDS[tag][0].join(texts)})", lambda *each: reduce(_FOLDS[tag][1], each)), values)
        if tag == "mean" and values:
            return _applied((f"(({' + '.join(texts)}) / {len(values)})", lambda *each: sum(each) / len(each)), values)
        if tag in ("min", "max", "and", "or") and values:
            if tag in ("and", "or"):
                values = [_applied(_FORMS["df"], [each, constant(0)]) for each in values]
            pick = min if tag in ("min", "and") else max
            return (
                _applied((f"{pick.__name__}({', '.join(each.text for each in values)})", pick), values)
                if values[1:]
                else values[0]
            )
        return self._built_in(element, values, scope)

    def _built_in(self, element: Element, values: Sequence[Value], scope: Scope) -> Value:
        if (element.tag, len(values)) not in _BUILT_INS:
            known = element.tag in (*_FORMS, *_FOLDS, *_OF_CONSTANTS, *(tag for tag, _ in _BUILT_INS))
            raise scope.file.unsupported(element, f" with {len(values)} arguments" * known)
        if element.tag == "periodic-test" and not any(each.endswith(_AT_A_TEST) for each in self._warnings):
            self._warnings.append(f"{scope.file.place(element)}: {_AT_A_TEST}")
        return Value(
            _BUILT_INS[element.tag, len(values)].format(*(each.text for each in values)),
            None,
            any(each.timed for each in values),
        )

    @staticmethod
    def _deviate(element: Element, values: list[Value], scope: Scope) -> Value:
        if (element.tag, len(values)) not in _DEVIATES:
            raise scope.file.unsupported(element, f" with {len(values)} arguments")
        texts = [each.text for each in values]
        if len(values) == 3 and values[2].known != 0.95:
            if not 0.5 < (values[2].known or 0) < 1:
                raise scope.file.error("the level of an error factor must be a number between 0.5 and 1", element)
            texts[1] += f" ** {NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(values[2].known or 0)!r}"
        return Value(_DEVIATES[element.tag, len(values)].format(*texts))

    def _switch(self, element: Element, scope: Scope, owner: str) -> Value:
        if not len(element) or any(case.tag != "case" or len(case) != 2 for case in element[:-1]):
            raise scope.file.error("<switch> needs cases of a condition and a value, and then one more value", element)
        found = self.value(element[-1], scope, owner)
        for case in reversed(element[:-1]):
            found = self._short(
                _applied(_FORMS["ite"], [*(self.value(each, scope, owner) for each in case), found]),
                scope.file.place(case),
                owner,
            )
        return found

    def _histogram(self, element: Element, scope: Scope, owner: str) -> Value:
        """Each bin has its upper end and its weight. The value is the inverse of the distribution function."""
        if len(element) < 2 or any(each.tag != "bin" or len(each) != 2 for each in element[1:]):
            raise scope.file.error(
                "<histogram> needs its lower end, and then bins of an upper end and a weight", element
            )
        numbers = [
            self.value(each, scope, owner).known
            for each in (element[0], *(part for each in element[1:] for part in each))
        ]
        ends, weights = [numbers[0], *numbers[1::2]], numbers[2::2]
        if None in numbers or ends != sorted(set(ends)) or min(weights) < 0 or not sum(weights):  # type: ignore[type-var,arg-type,operator]
            raise scope.file.error(
                "<histogram> needs constants: ends that rise, and weights that are not negative", element
            )
        low, *highs = (each or 0.0 for each in ends)
        shares = [(each or 0.0) / sum(filter(None, weights)) for each in weights]
        drawn, terms, below = self._drawn(Value("uniform(0, 1)"), element, scope, owner).text, [repr(low)], 0.0
        for high, share in zip(highs, shares, strict=True):
            part = (
                f"min(1, max(0, ({drawn} - {below!r}) / {share!r}))"
                if share
                else f"if_at_most({drawn}, {below!r}, 0, 1)"
            )
            terms.append(f"{high - low!r} * {part}")
            low, below = high, below + share
        return Value(f"({' + '.join(terms)})")

    def _drawn(self, value: Value, element: Element, scope: Scope, owner: str) -> Value:
        """One draw, however many paths pass it, unless its arguments differ by path."""
        if (key := (element, value.text)) not in self._draws:
            self._draws[key] = self._named(value, scope.file.place(element), owner)
        return self._draws[key]

    def _short(self, value: Value, place: Place, owner: str) -> Value:
        if len(value.text) <= _LONGEST:
            return value
        return self._named(value, place, owner) if value.known is None else constant(value.known)

    def _named(self, value: Value, place: Place, owner: str) -> Value:
        name = self._fresh(owner)
        self.parameters[text_at(name, place)] = self.written(value, place)
        return value._replace(text=name)

    def _fresh(self, wanted: str) -> str:
        name = base = re.sub(r"^(?=\d)|\W", "_", wanted)
        copy = 1
        while name in self._taken:
            name = f"{base}_{(copy := copy + 1)}"
        self._taken.add(name)
        return name


def _applied(form: _Form, values: Sequence[Value]) -> Value:
    known = [each.known for each in values]
    return Value(
        form[0].format(*(each.text for each in values)),
        None if None in known else float(form[1](*known)),
        any(each.timed for each in values),
    )
