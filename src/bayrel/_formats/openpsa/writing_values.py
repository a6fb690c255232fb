"""Values and laws as Open-PSA expressions."""

import re
from typing import Any

from lxml import etree
from scipy.special import betainc

from bayrel._data.headings import time_unit
from bayrel._formats.identifiers import Identifiers
from bayrel._formats.xml_file import Element, printable
from bayrel._model.distributions import FIXED, Z95, Distribution
from bayrel._model.expressions import TIME, Call, Expression, Name, Number, call, number
from bayrel._model.nodes import Chances, Life, Maintenance, Markov, Threshold
from bayrel._model.states import States
from bayrel._semantics.system import System

_NAME = re.compile(r"[^\W\d]\w*(-\w+)*")
_NCNAME = """<element name="name" xmlns="http://relaxng.org/ns/structure/1.0"
    datatypeLibrary="http://www.w3.org/2001/XMLSchema-datatypes"><data type="NCName"/></element>"""
_TAGS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "**": "pow", "glm": "GLM", "periodic_test": "periodic-test"}
_ONE, _ZERO = number(1), number(0)


class CannotSayError(Exception):
    """The format has no expression for it."""


def element(tag: str, *children: Element, **attributes: Any) -> Element:
    made = etree.Element(tag, {key.replace("_", "-"): str(value) for key, value in attributes.items()})
    made.extend(children)
    return made


def label_of(text: str | None) -> list[Element]:
    words = " ".join(printable(text or "").split())
    if not words:
        return []
    made = element("label")
    made.text = words
    return [made]


def is_name(name: str) -> bool:
    """The standard's schema takes only XML 1.0's letters, which leave out µ, ² and all that Unicode added later."""
    if not _NAME.fullmatch(name):
        return False
    if name.isascii():
        return True
    probe = element("name")
    probe.text = name
    return etree.RelaxNG(etree.fromstring(_NCNAME)).validate(probe)


def _capped(value: Element, definition: Expression | Distribution) -> Element:
    """SCRAM takes a beta deviate to reach past 1 unless all of it lies below 0.99. A cap at 1 changes no draw."""
    if not isinstance(definition, Distribution) or definition.family != "beta":
        return value
    a, b = definition.arguments
    if isinstance(a, Number) and isinstance(b, Number) and betainc(a.value, b.value, 0.99) == 1:
        return value
    return element("min", element("int", value=1), value)


def _maintained(rate: Expression, care: Maintenance) -> Expression:
    """The law of a constant rate under this maintenance, apart from the time that its tests take."""
    repair = care.repair.arguments if care.repair and care.repair != Distribution(FIXED, (_ZERO,)) else ()
    if (
        care.replace_at_age
        or (care.diagnostic_coverage or _ZERO) != _ZERO
        or (care.test_coverage or _ONE) != _ONE
        or (repair and care.repair and care.repair.family != "exponential")
        or (care.replace_every and (care.repair or care.test_interval or care.diagnostic_coverage))
    ):
        raise CannotSayError
    if interval := care.test_interval or care.replace_every:
        # A test at time 0 finds nothing.
        first = care.first_test if care.first_test and care.first_test != _ZERO else interval
        return call("periodic-test", rate, *repair, interval, first, TIME)
    if not repair or care.diagnostic_coverage:
        raise CannotSayError
    return call("GLM", _ZERO, rate, *repair, TIME)


class ValueWriter:
    def __init__(self, system: System) -> None:
        self._parameters = system.parameters
        self.names = Identifiers(is_name, (name for name, each in system.parameters.items() if not each.inline))
        self.is_in_hours = time_unit(system.time_unit) == time_unit("hours")
        self.defined: dict[str, Element] = {}
        self._unsaid: set[str] = set()
        for name, parameter in system.parameters.items():
            try:
                if parameter.observed is not None or (
                    parameter.size and isinstance(parameter.definition, Distribution)
                ):
                    raise CannotSayError
                if not parameter.size:
                    self.defined[name] = element(
                        "define-parameter", self._definition(parameter.definition), name=self.names.of(name)
                    )
            except CannotSayError:
                self._unsaid.add(name)

    def value(self, value: Expression) -> Element:
        if isinstance(value, Number):
            return element("float", value=repr(value.value))
        if isinstance(value, Name):
            owner, _, index = (
                value.name.removesuffix("]").rpartition("[")
                if value.name not in self._parameters
                else (value.name, "", "")
            )
            if owner in self._unsaid:
                raise CannotSayError
            if value == TIME:
                return element("system-mission-time", **({"unit": "hours"} if self.is_in_hours else {}))
            if index and isinstance(vector := self._parameters[owner].definition, Call):
                return self.value(vector.arguments[int(index)])
            return _capped(element("parameter", name=self.names.of(owner)), self._parameters[owner].definition)
        first = value.arguments[0]
        if value.function == "expm1":
            return self.value(call("-", call("exp", first), _ONE))
        if value.function == "logistic":
            return self.value(call("/", _ONE, call("+", _ONE, call("exp", call("neg", first)))))
        if (
            value.function == "neg" and isinstance(first, Call) and first.function == "expm1"
        ):  # keeps small ones precise
            return self.value(call("-", _ONE, call("exp", *first.arguments)))
        if value.function == "if_at_most":
            return element("ite", self.value(call("leq", *value.arguments[:2])), *map(self.value, value.arguments[2:]))
        return element(_TAGS.get(value.function, value.function), *map(self.value, value.arguments))

    def failure(self, law: object, states: States, care: Maintenance | None) -> Element:
        """The chance of the worse of two states."""
        if isinstance(law, Threshold):
            raise CannotSayError
        if isinstance(law, Chances):
            worse, better = law.values[states.worst], law.values[states.best]
            prior = self._parameters.get(better.name) if isinstance(better, Name) and not worse else None
            if (
                prior
                and prior.inline
                and isinstance(prior.definition, Distribution)
                and prior.definition.family == "beta"
            ):
                mirrored = Distribution("beta", prior.definition.arguments[::-1])  # SCRAM refuses 1 - beta
                return _capped(self._definition(mirrored), mirrored)
            return self.value(
                worse
                or (
                    Number(better.rest, better.value) if isinstance(better, Number) else call("-", _ONE, better or _ONE)
                )
            )
        if isinstance(law, Markov):
            rates = {(source, target): rate for source, target, rate in law.transitions}
            rate, repair = (
                rates.get(each, _ZERO) for each in ((states.best, states.worst), (states.worst, states.best))
            )
            if rate == _ZERO:  # SCRAM needs a positive one
                raise CannotSayError
            return self.value(call("GLM", _ONE if states.best else _ZERO, rate, repair, TIME))
        if not isinstance(law, Life):
            raise CannotSayError
        family, (a, *_, b) = law.distribution.family, law.distribution.arguments * 2
        if care is None and family in ("exponential", "weibull", "uniform"):
            ramp = call("min", _ONE, call("max", _ZERO, call("/", call("-", TIME, a), call("-", b, a))))
            return self.value(
                {"exponential": call("exponential", a, TIME), "weibull": call("Weibull", b, a, _ZERO, TIME)}.get(
                    family, ramp
                )
            )
        if care is None or family != "exponential":
            raise CannotSayError
        return self.value(_maintained(a, care))

    def outage(self, care: Maintenance | None) -> list[Element]:
        """The event that it is under test, if it is ever down for that."""
        if not (care and care.test_interval and care.test_duration and care.test_duration != _ZERO):
            return []
        never, schedule = number(1e-300), (care.test_interval, care.first_test or care.test_interval)
        arguments = never, _ZERO, _ONE, *schedule, _ZERO, care.test_duration, _ZERO, _ONE, _ZERO
        return [self.value(call("periodic-test", *arguments, TIME))]

    def _definition(self, definition: Expression | Distribution) -> Element:
        if not isinstance(definition, Distribution):
            return self.value(definition)
        family, (a, *_, b) = definition.family, definition.arguments * 2
        if family == "weibull":
            return self.value(call("*", b, call("**", call("gamma-deviate", _ONE, _ONE), call("/", _ONE, a))))
        if family in ("gamma", "exponential"):
            return self.value(call("gamma-deviate", a if family == "gamma" else _ONE, call("/", _ONE, b)))
        if family == "lognormal":  # by its mean and its error factor, the form that the standard has
            mean = call("exp", call("+", a, call("/", call("*", b, b), number(2))))
            return self.value(call("lognormal-deviate", mean, call("exp", call("*", b, Z95)), number(0.95)))
        return self.value(call(f"{family}-deviate", a, b))
