"""The stochastic layer, as the text of values. Each random deviate becomes a parameter of its own."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import NormalDist

from bayrel._errors import InputError, Place
from bayrel._formats.openpsa.laws import LAWS, closed_form, life_form
from bayrel._formats.openpsa.operations import (
    FALSE,
    TRUE,
    Dimension,
    Value,
    choice,
    constant,
    filled,
    folded,
    operation,
)
from bayrel._formats.openpsa.scopes import Names, Scope
from bayrel._formats.openpsa.situations import TEST_TAGS, Situation, Steps, Test, described, read_test, tests_in
from bayrel._formats.openpsa.units import Units
from bayrel._formats.xml_file import Element, parts
from bayrel._model.document import Fields, Numeral, Text, text_at
from bayrel._model.expressions import NUMERAL
from bayrel._model.ordering import dependencies_first

_DEVIATES = {
    ("uniform-deviate", 2): "uniform({0}, {1})",
    ("normal-deviate", 2): "normal(mean={0}, sd={1})",
    ("lognormal-deviate", 2): "lognormal(mu={0}, sigma={1})",
    ("lognormal-deviate", 3): "lognormal(mean={0}, error_factor={1})",
    ("gamma-deviate", 2): "gamma(shape={0}, scale={1})",
    ("beta-deviate", 2): "beta({0}, {1})",
}
_AT_A_TEST = (
    "at the very instant of a test, <periodic-test> has its value just after, which is the best. "
    "SCRAM takes the one just before, so ask for a slightly earlier time to compare"
)
_BAD_RESTART = (
    "the chance of a bad restart in <periodic-test> applies after a repair, as in SCRAM. The standard also names a "
    "restart after a test; if that is meant, add it to the chance that a test fails the component"
)
_LONGEST = 300  # letters, beyond which a part of a value gets a name
_HISTOGRAMS_SHOWN = 5


class Expressions:
    """Values are read in the current `situation`. Outside the event trees, no test holds."""

    def __init__(self, defined: Names, units: Units, steps: Steps, warnings: list[str]) -> None:
        self._units = units
        self.parameters, self._defined, self._steps, self._warnings = Fields(), defined, steps, warnings
        self.situation: Situation = frozenset()
        self.copies: dict[str, Text] = {}  # each parameter that a path gave another value, and its definition's name
        self._values: dict[tuple[str, Situation], Value] = {}
        self._by_text: dict[tuple[str, str], Value] = {}
        self._draws: dict[tuple[Element, str], Value] = {}
        self._parts: dict[str, Value] = {}
        self._histograms: set[Element] = set()
        self._taken, self._suffixes = {"t", "rest"}, Counter[str]()
        self._uses = {name: list(self._used(each.element, each.scope)) for name, each in defined.all.items()}
        self._spelt = {name: self._fresh(name) for name in defined.all}
        self._tests: dict[str, frozenset[Test]] = {}
        for name in dependencies_first(self._uses, "parameters", lambda name: defined.all[name].name.place):
            self._tests[name] = self.tests(defined.all[name].element, defined.all[name].scope)
            self._define(name)

    def tests(self, element: Element, scope: Scope) -> frozenset[Test]:
        """Those on which its value rests, through any parameters."""
        tests = frozenset(tests_in(element, scope))
        return tests.union(*[self._tests[name] for name in self._used(element, scope)]) if self._tests else tests

    def named(self, name: Text, scope: Scope) -> Value:
        return self._parameter(self._defined.find(name, scope).name)

    def _used(self, element: Element, scope: Scope) -> Iterator[str]:
        for reference in scope.file.within(element, "parameter"):
            yield self._defined.find(scope.file.attribute(reference, "name"), scope).name

    def _key(self, name: str) -> tuple[str, Situation]:
        return name, self._tests[name] & self.situation

    def _parameter(self, name: str) -> Value:
        pending = [name]
        while pending:  # a chain of parameters may be too long for recursion
            if self._key(pending[-1]) in self._values:
                pending.pop()
            elif missing := [used for used in self._uses[pending[-1]] if self._key(used) not in self._values]:
                pending += missing
            else:
                self._define(pending.pop())
        return self._values[self._key(name)]

    def _define(self, name: str) -> None:
        """One parameter of the model for each value that it takes along the paths."""
        title, _, element, scope = self._defined.all[name]
        spelt, holding = self._spelt[name], self._tests[name] & self.situation
        value = self.value(self.only(element, scope), scope, spelt, whole=True)
        if (converted := self._units.declared(value, element.get("unit"), title)).text != value.text:
            named = self.value(self.only(element, scope), scope, spelt)  # a deviate, if it is one, needs a name now
            converted = self._units.declared(named, element.get("unit"), title)
        value = converted
        if holding:
            self._steps.take(1, title.place)
        if (name, value.text) not in self._by_text:
            if holding:
                spelt = self._fresh(f"{spelt}_{described(holding).replace(' ', '')}")
                self.copies[spelt] = title
            self.parameters[text_at(spelt, title.place)] = self.written(value.text, title.place)
            self._by_text[name, value.text] = value._replace(text=spelt)
        self._values[name, holding] = self._by_text[name, value.text]

    @staticmethod
    def only(element: Element, scope: Scope) -> Element:
        if len(content := parts(element)) != 1:
            name = f' "{element.get("name")}"' if element.get("name") else ""
            raise scope.file.error(f"<{element.tag}>{name} needs one formula or value, and has {len(content)}", element)
        return content[0]

    @staticmethod
    def written(text: str, place: Place) -> Text:
        return text_at(text, place, Numeral if NUMERAL.fullmatch(text) else Text)

    def law(self, element: Element, scope: Scope, owner: str, plain: bool = False) -> Fields:
        """A basic event's form: a life where that says the same. A `plain` one has no maintenance."""
        place, form = scope.file.place(element), None
        if element.tag in LAWS and len(element) and element[-1].tag == "system-mission-time":
            form = life_form(element.tag, self._arguments(element, scope, owner)[:-1])
        if form is None or (plain and len(form) > 1):
            form = {"failure": self._units.as_written(self.value(element, scope, owner)).text}
        return Fields({key: self.written(text, place) for key, text in form.items()})

    def value(self, element: Element, scope: Scope, owner: str, whole: bool = False) -> Value:
        """If it is the `whole` of a parameter, a deviate needs no name of its own."""
        value = self._value(element, scope, owner, whole)
        # A product may go on, with a factor that converts it.
        if value.dimension.power or element.getparent().tag in ("mul", "div", "define-parameter"):
            return value
        return self._units.in_base(value)

    def _reference(self, element: Element, scope: Scope) -> Value:
        parameter = self._defined.find(scope.file.attribute(element, "name"), scope)
        defined, named, value = parameter.element.get("unit"), element.get("unit"), self._parameter(parameter.name)
        if defined and named and defined != named:
            raise scope.file.error(f'"{parameter.name}" is in {defined}, not in {named}', element)
        return value if defined else self._units.declared(value, named, parameter.name)

    def _value(self, element: Element, scope: Scope, owner: str, whole: bool) -> Value:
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
            return self._reference(element, scope)
        if tag == "system-mission-time":
            return self._units.mission_time(element, scope)
        if tag in TEST_TAGS:
            return constant(read_test(element, scope) in self.situation)
        if tag in ("switch", "histogram"):
            return (self._switch if tag == "switch" else self._histogram)(element, scope, owner)
        if tag == "extern-function":
            raise file.unsupported(element, ": external libraries are never loaded")
        if tag == "ite" and len(element) == 3:
            return self._cases([(element[0], element[1])], element[2], scope, owner)
        arguments = self._arguments(element, scope, owner)
        arguments, dimension = (arguments, Dimension()) if tag in LAWS else self._units.operands(tag, arguments)
        if tag.endswith("-deviate") and any(each.timed for each in arguments):
            return self._timed_deviate(element, arguments, scope, owner)._replace(dimension=dimension)
        if tag.endswith("-deviate"):
            drawn = self._deviate(element, arguments, scope)._replace(dimension=dimension)
            return drawn if whole else self._drawn(drawn, element, scope, owner)
        try:
            if tag in LAWS:
                return self._built_in(element, arguments, scope)
            return operation(element, arguments, scope)._replace(dimension=dimension)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise file.error(f"<{tag}> has no value here: {error}", element) from None

    def _arguments(self, element: Element, scope: Scope, owner: str) -> list[Value]:
        values = [self.short(self.value(each, scope, owner), scope.file.place(element), owner) for each in element]
        return [*map(self._units.in_base, values)] if element.tag in LAWS else values

    def _built_in(self, element: Element, arguments: Sequence[Value], scope: Scope) -> Value:
        place = scope.file.place(element)
        if any((each.known or 0) < 0 for each in arguments):
            raise scope.file.error(f"<{element.tag}> has a negative argument", element)
        value = closed_form(element.tag, arguments)
        if value is None:
            raise scope.file.unsupported(element, f" with {len(arguments)} arguments")
        is_whole = element.getparent().tag in ("define-basic-event", "distribution")  # then a command sees its tests
        notes = [_AT_A_TEST] if element.tag == "periodic-test" and len(arguments) != 5 and not is_whole else []
        for note in notes + [_BAD_RESTART] * (len(arguments) == 11 and arguments[9].known != 0):
            if not any(each.endswith(note) for each in self._warnings):
                self._warnings.append(f"{place}: {note}")
        return value

    @staticmethod
    def _deviate(element: Element, values: list[Value], scope: Scope) -> Value:
        if (element.tag, len(values)) not in _DEVIATES:
            raise scope.file.unsupported(element, f" with {len(values)} arguments")
        texts = [each.text for each in values]
        if len(values) == 3 and values[2].known != 0.95:
            if not 0.5 < (values[2].known or 0) < 1:
                raise scope.file.error("the level of an error factor must be a number between 0.5 and 1", element)
            texts[1] += f" ** {NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(values[2].known or 0)!r}"
        within = element.tag == "uniform-deviate" and all(each.is_probability for each in values)
        return Value(
            _DEVIATES[element.tag, len(values)].format(*texts), bounded=within or element.tag == "beta-deviate"
        )

    def _timed_deviate(self, element: Element, values: list[Value], scope: Scope, owner: str) -> Value:
        """A prior cannot depend on time. So draw once from a standard one, and shift and scale that."""
        match element.tag, values:
            case "uniform-deviate", [_, _]:
                standard, form = [constant(0), constant(1)], "({1} + ({2} - {1}) * {0})"
            case "normal-deviate", [_, _]:
                standard, form = [constant(0), constant(1)], "({1} + {2} * {0})"
            case "lognormal-deviate", [_, _]:
                standard, form = [constant(0), constant(1)], "(exp({1}) * {0} ** {2})"
            case "lognormal-deviate", [_, error_factor, level]:
                standard, form = [constant(1), error_factor, level], "({1} * {0})"
            case "gamma-deviate", [shape, _]:
                standard, form = [shape, constant(1)], "({2} * {0})"
            case _:
                standard, form = values, ""
        if any(each.timed for each in standard):
            raise scope.file.unsupported(element, " with a shape that depends on time")
        return filled(form, self._drawn(self._deviate(element, standard, scope), element, scope, owner), *values)

    def _switch(self, element: Element, scope: Scope, owner: str) -> Value:
        if not len(element) or any(case.tag != "case" or len(case) != 2 for case in element[:-1]):
            raise scope.file.error("<switch> needs cases of a condition and a value, and then one more value", element)
        return self._cases([(case[0], case[1]) for case in element[:-1]], element[-1], scope, owner)

    def _cases(self, cases: list[tuple[Element, Element]], otherwise: Element, scope: Scope, owner: str) -> Value:
        """A case that the tests of events rule out is not read, since it may have no value there."""

        def read(part: Element) -> Value:
            return self.short(self.value(part, scope, owner), scope.file.place(part), owner)

        open_cases = []
        for test, then in cases:
            condition = read(test)
            if condition == TRUE:
                otherwise = then
                break
            if condition != FALSE:
                open_cases.append((condition, read(then)))
        chosen = read(otherwise)
        for condition, value in reversed(open_cases):
            both, dimension = self._units.operands("ite", [value, chosen])
            chosen = choice(condition, *both)._replace(dimension=dimension)
            chosen = self.short(chosen, scope.file.place(otherwise), owner)
        return chosen

    def _histogram(self, element: Element, scope: Scope, owner: str) -> Value:
        """Each bin has its upper end and its weight. The value is the inverse of the distribution function."""
        if len(element) < 2 or any(each.tag != "bin" or len(each) != 2 for each in element[1:]):
            raise scope.file.error(
                "<histogram> needs its lower end, and then bins of an upper end and a weight", element
            )
        values = [self.value(each, scope, owner) for each in (element[0], *element.iterfind("bin/*"))]
        values, dimension = self._units.operands("add", values)
        numbers = [each.known for each in values if each.known is not None]
        ends, weights = numbers[:1] + numbers[1::2], numbers[2::2]
        if len(numbers) < len(values) or ends != sorted(set(ends)) or min(weights) < 0 or not sum(weights):
            raise scope.file.error(
                "<histogram> is read as SCRAM reads it, and needs constants: ends that rise, and weights that are "
                "not negative",
                element,
            )
        self._warn_of_readings(element, scope, ends, weights)
        drawn, terms, below = self._drawn(Value("uniform(0, 1)"), element, scope, owner).text, [constant(ends[0])], 0.0
        for (low, high), weight in zip(pairwise(ends), weights, strict=True):
            share = weight / sum(weights)
            part = (
                f"min(1, max(0, ({drawn} - {below!r}) / {share!r}))"
                if share
                else f"if_at_most({drawn}, {below!r}, 0, 1)"
            )
            terms.append(Value(f"{high - low!r} * {part}"))
            below += share
        return folded("add", terms)._replace(bounded=ends[0] >= 0 and ends[-1] <= 1, dimension=dimension)

    def _warn_of_readings(self, element: Element, scope: Scope, ends: list[float], weights: list[float]) -> None:
        if element in self._histograms:
            return
        self._histograms.add(element)
        place, bins = scope.file.place(element), list(zip(pairwise(ends), weights, strict=True))
        if len(self._histograms) <= _HISTOGRAMS_SHOWN:
            taken = sum((low + high) / 2 * weight for (low, high), weight in bins) / sum(weights)
            other = sum((high - low) * value for (low, high), value in bins) / (ends[-1] - ends[0])
            self._warnings.append(
                f"{place}: <histogram> is read as SCRAM reads it: the value lies between the ends, and a bin's second "
                f"number is its weight. Its mean is {taken:.6g}. In the standard that number is the value and the "
                f"bin's width is its weight, which would give a mean of {other:.6g}"
            )
        elif len(self._histograms) == _HISTOGRAMS_SHOWN + 1:
            self._warnings.append(f"{place}: this and all further histograms are read as SCRAM reads them too")

    def _drawn(self, value: Value, element: Element, scope: Scope, owner: str) -> Value:
        """One draw, however many paths pass it, unless its arguments differ by path."""
        if (key := (element, value.text)) not in self._draws:
            self._draws[key] = self._named(value, scope.file.place(element), owner)
        return self._draws[key]

    def short(self, value: Value, place: Place, owner: str) -> Value:
        """Operations repeat their operands, so a long one gets a name."""
        if len(value.text) <= _LONGEST:
            return value
        if value.text not in self._parts:
            self._parts[value.text] = self._named(value, place, owner)
        return self._parts[value.text]._replace(dimension=value.dimension)

    def _named(self, value: Value, place: Place, owner: str) -> Value:
        name = self._fresh(owner)
        self.parameters[text_at(name, place)] = self.written(value.text, place)
        return value._replace(text=name)

    def _fresh(self, wanted: str) -> str:
        name = base = re.sub(r"^(?=\d)|\W", "_", wanted)
        while name in self._taken:
            self._suffixes[base] += 1
            name = f"{base}_{self._suffixes[base] + 1}"
        self._taken.add(name)
        return name
