"""Parameters, and the reading of every value that may name them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bayrel._budget import tick
from bayrel._errors import InputError, LimitError, Place, suggest
from bayrel._model import expressions
from bayrel._model.distributions import FAMILIES, FIXED, VECTOR_FAMILIES, Distribution, distribution, named_arguments
from bayrel._model.document import Subject, is_list, is_number, place_of
from bayrel._model.expressions import Call, Expression, ExpressionError, Name, Number, call, names_in, owner_of
from bayrel._model.forms import HEADINGS, TIES, UNIT
from bayrel._model.ordering import dependencies_first
from bayrel._model.quantiles import are_quantiles, from_quantiles
from bayrel._model.units import Units, power_of, read_quantity
from bayrel._records import record

_DOING = "checking the model"


@record
class Parameter:
    """`size` is None for a scalar. A vector's entries go by the names `name[0]`, `name[1]`, .."""

    name: str
    definition: Expression | Distribution
    place: Place | None
    size: int | None = None
    observed: float | None = None
    per_unit: bool = False
    timed: bool = False
    inline: bool = False  # a distribution written in place of a value; bayrel made up its name
    limits: tuple[float, float] = (-math.inf, math.inf)  # where its uses need it to lie
    power: int | None = None  # of time, where its units tell it
    per: str | None = None  # the column whose every label has a draw of its own
    is_covariate: bool = False  # a row of data may give another value than this, which is the one in service

    @property
    def entries(self) -> list[str]:
        return [self.name] if self.size is None else [f"{self.name}[{i}]" for i in range(self.size)]


def _unreadable(cause: ExpressionError, written: object, subject: Subject) -> Exception:
    if isinstance(cause, expressions.TooDeepError):
        return LimitError(f"{subject.title}: {cause}", place_of(written, subject))
    return subject.error(f': cannot read "{str(written).strip()[:80]}": {cause}', written)


class _Covariate(NamedTuple):
    value: Any


def with_covariates(fields: Mapping[str, Any], model: Subject) -> Mapping[Any, Any]:
    """A model's parameters as they are written, after its covariates."""
    parameters = model.mapping(fields.get("parameters") or {}, '"parameters"')
    covariates = model.mapping(fields.get("covariates") or {}, '"covariates"')
    for name in covariates:
        if name in parameters:
            raise model.error(f'has "{name}" both as a covariate and as a parameter', name)
    return {**{name: _Covariate(value) for name, value in covariates.items()}, **parameters}


class ValueReader:
    """Checks values, and turns each distribution written inside one into a parameter of its own."""

    names_all = False  # see `changes.py`

    def __init__(self, declared: Mapping[Any, Any], model: Subject, units: Units) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.units = units
        units.parameters.update(map(str, declared))
        self._timed: set[str] = set()
        self._per_unit: set[str] = set()
        self._by_row: dict[str, str] = {}  # each entry that rests on a covariate or on a group's draw, with that one
        self._columns: dict[str, str] = {}  # of covariates and groups, in lower case
        self._unsized: dict[str, Call] = {}
        self._scalar_sets: set[str] = set()
        self._entries: set[str] = set()
        self._parsed: dict[tuple[str, int | None], Expression] = {}
        self._copies: dict[str, int] = {}  # the last number given to an inline parameter of each title
        self._checked: dict[int, tuple[Call, Call]] = {}  # by identity; the first of each pair keeps that valid
        self._subjects = {str(name): Subject(f'parameter "{name}"', place_of(name, model)) for name in declared}
        fields = {str(name): self._fields(str(name), written) for name, written in declared.items()}
        parsed = {name: self._parse(fields[name]["distribution"], self._subjects[name]) for name in fields}
        uses = {
            name: [base for used in names_in(value) if (base := used.partition("[")[0]) in parsed]
            for name, value in parsed.items()
        }
        for name in dependencies_first(uses, "parameters", lambda name: self._subjects[name].place):
            self._note_units(name, fields[name]["distribution"])
            self._declare(name, parsed[name], fields[name])

    def probability(self, written: object, subject: Subject, title: str) -> Expression:
        subject = self._near(written, subject)
        value = self._named(self._scalar(self._parse(written, subject, 0), subject, title), subject, title)
        self._confine(value, 0.0, 1.0)
        return value

    def amount(self, written: object, subject: Subject, title: str, high: float = math.inf) -> Expression:
        """A value from zero up that stays the same as time passes."""
        subject = self._near(written, subject)
        value = self._named(
            self._scalar(self._parse(written, subject, power_of(title)), subject, title), subject, title
        )
        if self.is_timed(value):
            raise subject.error(f': "{title.rpartition(".")[2]}" cannot depend on the time t')
        self._confine(value, 0.0, high)
        return value

    def factor(self, written: object, subject: Subject, title: str) -> Expression:
        """A value from zero up, which may change with time."""
        subject = self._near(written, subject)
        value = self._named(self._scalar(self._parse(written, subject), subject, title), subject, title)
        self._confine(value, 0.0, math.inf)
        return value

    def quantity(self, written: object, subject: Subject, title: str) -> Expression:
        """Any value, which may change with time."""
        subject = self._near(written, subject)
        return self._named(self._scalar(self._parse(written, subject), subject, title), subject, title)

    def is_timed(self, value: Expression) -> bool:
        return any(map(self._is_timed, names_in(value)))

    def probabilities(self, written: object, size: int, subject: Subject, title: str) -> list[Expression]:
        """A Dirichlet, a vector parameter or a list, as one value a state."""
        return self._vector(self._parse(written, subject, 0), self._near(written, subject), title, size)

    def life(self, written: object, subject: Subject, title: str) -> Distribution:
        subject = self._near(written, subject)
        parsed = self._parse(written, subject, 1)
        laws = [name for name, family in FAMILIES.items() if family.life]
        if not isinstance(parsed, Call) or parsed.function not in laws:
            hint = (
                suggest(parsed.function, laws)
                if isinstance(parsed, Call)
                else f" For a mean time, write exponential(mean={written})"
            )
            raise subject.error(f': "{written}" is not a lifetime law ({", ".join(laws)}).{hint}')
        return self._distribution(parsed, subject, title, is_life=True)

    def duration(self, written: object, subject: Subject, title: str) -> Distribution:
        """The law of a time, or a fixed time."""
        parsed = self._parse(written, self._near(written, subject))
        if isinstance(parsed, Call) and parsed.function in FAMILIES:
            return self.life(written, subject, title)
        return Distribution(FIXED, (self.amount(written, subject, title),))

    def _fields(self, name: str, written: Any) -> Mapping[str, Any]:
        subject = self._subjects[name]
        if not expressions.IDENTIFIER.fullmatch(name):
            raise subject.error("needs a name of letters, digits and underscores that starts with no digit")
        if name in ("t", "rest"):
            raise subject.error(f"needs another name: {name} stands for the {'time' if name == 't' else name}")
        if isinstance(written, _Covariate):
            self._subjects[name] = Subject(f'covariate "{name}"', subject.place)
            return {"distribution": written.value, "covariate": True}
        if not isinstance(written, Mapping):
            return {"distribution": written}
        subject.allow(written, TIES["parameters"])
        subject.need(written, "distribution")
        return written

    def _note_units(self, name: str, written: Any) -> None:
        text = f"[{', '.join(map(str, written))}]" if is_list(written) else str(written).strip()
        if self.units.apply_to(text):
            try:
                dimension = self.units.check(expressions.parse(text), None)
            except ExpressionError as cause:
                raise _unreadable(cause, written, self._subjects[name]) from None
            if dimension.power or dimension.is_sure:
                self.units.dimensions[name] = dimension

    def _declare(self, name: str, parsed: Expression, fields: Mapping[str, Any]) -> None:
        subject = self._subjects[name]
        function = parsed.function if isinstance(parsed, Call) else None
        dimension = self.units.dimensions.get(name)
        power = dimension.power if dimension and dimension.is_sure else None
        observed = (
            read_quantity(fields["observed"], power, self.units, subject, "observed") if "observed" in fields else None
        )
        per_unit = subject.flag(fields.get("per_unit", False), "per_unit")
        if "covariate" in fields:
            return self._add(self._covariate(name, parsed))
        per = self._column(subject.name(fields["per"], '"per"').strip(), subject) if "per" in fields else None
        if per and (per_unit or observed is not None):
            raise subject.error('cannot have "per" and be per_unit or observed too')
        if per and function not in (*FAMILIES, "dirichlet"):
            raise subject.error(f'needs a distribution, since it has one draw per "{per}"')
        if isinstance(parsed, Call) and function == "imprecise" and observed is None and not per_unit:
            self._unsized[name] = parsed  # its first use tells how many states it has
            return
        if isinstance(parsed, Call) and function in (*FAMILIES, *VECTOR_FAMILIES):
            made = self._prior(parsed, subject, name, None)
        elif observed is not None or per_unit:
            raise subject.error("needs a distribution, since it is observed or per_unit")
        elif function == "[]" or (isinstance(parsed, Name) and self._size(parsed.name)):
            entries = self._vector(parsed, subject, name, None)
            made = Parameter(name, call("[]", *entries), subject.place, len(entries))
        else:
            made = Parameter(name, self._scalar(parsed, subject, name + ".value"), subject.place)
        if observed is not None and (per_unit or made.size):
            raise subject.error("cannot be observed, since it is per_unit or a vector")
        if self.is_timed(parsed):
            self._timed.add(name)
        self._add(replace(made, observed=observed, per_unit=per_unit, per=per, timed=name in self._timed, power=power))

    def _covariate(self, name: str, parsed: Expression) -> Parameter:
        subject = self._subjects[name]
        if isinstance(parsed, Call) and parsed.function == "neg" and isinstance(parsed.arguments[0], Number):
            parsed = expressions.number(-parsed.arguments[0].value)
        if not isinstance(parsed, Number) or name in self.units.dimensions:
            raise subject.error("needs a plain number: its value in service, in the unit of its column")
        if name.casefold() in (UNIT, *self._columns):
            raise subject.error(f'needs another name: a table\'s column "{name}" has another meaning')
        return Parameter(self._column(name, subject), parsed, subject.place, is_covariate=True)

    def _column(self, name: str, subject: Subject) -> str:
        """As it was first spelt, since a table's headings have no letter case."""
        name = self._columns.setdefault(name.casefold(), UNIT if name.casefold() == UNIT else str(name))
        if name.casefold() in HEADINGS or (name in self.parameters and self.parameters[name].is_covariate):
            raise subject.error(f': a table\'s column "{name}" has another meaning, so choose another name')
        return name

    def _add(self, parameter: Parameter) -> None:
        tick(_DOING)
        definition = parameter.definition
        parts = definition.arguments if isinstance(definition, Distribution) else [definition]
        varying = next((name for part in parts for name in names_in(part) if name in self._per_unit), None)
        if varying and isinstance(definition, Distribution) and not parameter.per_unit:
            cause = (
                f'"{parameter.name}" has one value for the fleet, but its distribution rests on "{varying}", '
                "which is per_unit. Declare it as a parameter with per_unit: true"
            )
            raise InputError(cause, parameter.place)
        source = next((self._by_row[name] for part in parts for name in names_in(part) if name in self._by_row), None)
        if source and isinstance(definition, Distribution) and not (parameter.per_unit or parameter.per):
            column = self.parameters[source].per
            what = f'has one draw per "{column}". Give it "per: {column}" too' if column else "is a covariate"
            remedy = "" if column else ". Put the covariate in an expression that uses it, or make it per_unit"
            cause = f'"{parameter.name}" has one value for the fleet, but its distribution rests on "{source}"'
            raise InputError(f"{cause}, which {what}{remedy}", parameter.place)
        if source or parameter.per or parameter.is_covariate:
            self._by_row.update(dict.fromkeys(parameter.entries, source or parameter.name))
        if varying or parameter.per_unit:
            self._per_unit.update(parameter.entries)
        self.parameters[parameter.name] = parameter
        self._entries.update(parameter.entries)

    def _give_size(self, name: str, size: int | None) -> None:
        self._add(self._prior(self._unsized.pop(name), self._subjects[name], name, size))

    def _size(self, name: str) -> int | None:
        return self.parameters[name].size if name in self.parameters else None

    def _is_timed(self, name: str) -> bool:
        return name == "t" or name in self._timed or owner_of(name) in self._timed

    @staticmethod
    def _near(written: object, subject: Subject) -> Subject:
        return Subject(subject.title, place_of(written, subject))

    def _parse(self, written: Any, subject: Subject, power: int | None = None) -> Expression:
        """Any units are converted, and must give that `power` of time."""
        tick(_DOING)
        if is_list(written):
            entries = subject.items(written, "the list")
            if any(is_list(entry) for entry in entries):
                raise subject.error(": a list of values cannot hold another list", written)
            return call("[]", *(self._parse(entry, subject, power) for entry in entries))
        if not (isinstance(written, str) or is_number(written)):
            raise subject.error("needs a number or an expression here", written)
        text = str(written).strip()
        if (text, power) not in self._parsed:
            try:
                value = expressions.parse(text)
                if self.units.apply_to(text):
                    self.units.check(value, power)
                    value = self.units.converted(value)
            except ExpressionError as cause:
                raise _unreadable(cause, written, subject) from None
            self._parsed[text, power] = value
        return self._parsed[text, power]

    def _scalar(self, value: Expression, subject: Subject, title: str) -> Expression:
        if isinstance(value, Name) and value.name in self._unsized:
            self._scalar_sets.add(value.name)
            self._give_size(value.name, 2)
        if isinstance(value, Name) and value.name in self._scalar_sets:
            return Name(f"{value.name}[0]")
        if isinstance(value, Name) and value.name != "t" and value.name not in self._entries:
            if self._size(value.name):
                raise subject.error(f': "{value.name}" is a vector; name one entry, as in {value.name}[0]')
            known = (name for name in self._entries if "." not in name)
            raise subject.error(f'names "{value.name}", which is not a parameter.{suggest(value.name, known)}')
        if not isinstance(value, Call):
            return value
        if id(value) in self._checked:
            return self._checked[id(value)][1]
        if value.function in FAMILIES:
            return Name(self._hoist(value, subject, title, None).name)
        if value.function == "imprecise":  # of two states: this one, and its complement
            return Name(self._hoist(value, subject, title, 2).entries[0])
        if value.function in ("[]", *VECTOR_FAMILIES):
            raise subject.error(': one value is needed here; a vector belongs under "probabilities"')
        if value.function not in expressions.OPERATORS:
            self._check_function(value, subject)
        count = len(self.parameters)
        checked = call(value.function, *(self._scalar(each, subject, title) for each in value.arguments))
        if len(self.parameters) == count:  # a distribution inside is a new parameter at each use
            self._checked[id(value)] = value, checked
        return checked

    @staticmethod
    def _check_function(value: Call, subject: Subject) -> None:
        if value.function not in expressions.FUNCTIONS:
            hint = suggest(value.function, (*expressions.FUNCTIONS, *FAMILIES, *VECTOR_FAMILIES))
            raise subject.error(f': "{value.function}" is not a known function or distribution.{hint}')
        if counts := expressions.BUILT_INS.get(value.function):
            if value.keywords or len(value.arguments) not in counts:
                words = " or ".join(map(str, counts))
                raise subject.error(f": {value.function} takes {words} values with no names, the last being the time")
            return
        many = value.function in ("min", "max")
        count, words = (4, "four values") if value.function == "if_at_most" else (1, "one value")
        if value.keywords or not (len(value.arguments) >= 2 if many else len(value.arguments) == count):
            raise subject.error(f": {value.function} takes {'two or more values' if many else words}")

    def _vector(self, value: Expression, subject: Subject, title: str, size: int | None) -> list[Expression]:
        entries: list[Expression]
        if isinstance(value, Name) and value.name in self._unsized:
            self._give_size(value.name, size)
        if isinstance(value, Call) and value.function == "[]":
            entries = [self._scalar(each, subject, f"{title}.{i}") for i, each in enumerate(value.arguments)]
        elif isinstance(value, Call) and value.function in VECTOR_FAMILIES:
            entries = [Name(name) for name in self._hoist(value, subject, title, size).entries]
        elif isinstance(value, Name) and self._size(value.name):
            entries = [Name(name) for name in self.parameters[value.name].entries]
        else:
            self._scalar(value, subject, title)
            raise subject.error(": a list, a dirichlet or a vector parameter is needed here")
        if size is not None and len(entries) != size:
            raise subject.error(f"has {size} states but {len(entries)} probabilities")
        return entries

    def _hoist(self, written: Call, subject: Subject, title: str, size: int | None) -> Parameter:
        made = self._prior(written, subject, title, size)
        name, copy = title, self._copies.get(title, 1)
        while name in self.parameters:
            copy += 1
            name = f"{title}.{copy}"
        self._copies[title] = copy
        made = replace(made, name=name, inline=True)
        self._add(made)
        return made

    def _prior(self, written: Call, subject: Subject, title: str, size: int | None) -> Parameter:
        if written.function in FAMILIES:
            return Parameter(title, self._distribution(written, subject, title), subject.place)
        self._refuse_time(written, subject)
        named = dict(written.keywords)
        keys = sorted(key for key, _ in written.keywords)
        if written.function == "imprecise":
            if written.arguments or keys != ["strength"]:
                raise subject.error(": write imprecise(strength=..)")
            if size is None:
                raise subject.error(": an imprecise prior must stand for a node's probabilities, which tell its size")
            weights = [self._scalar(named["strength"], subject, f"{title}.strength")]
        elif keys == ["mean", "strength"] and not written.arguments:
            # The strength goes last, so that the mean can be checked to sum to one.
            mean = self._vector(named["mean"], subject, f"{title}.mean", None)
            weights = [*mean, self._scalar(named["strength"], subject, f"{title}.strength")]
            self._confine(weights[-1], 0.0, math.inf)
            size = len(mean)
        elif written.arguments and not keys:
            whole = written.arguments[0] if len(written.arguments) == 1 else call("[]", *written.arguments)
            weights = self._vector(whole, subject, f"{title}.weight", None)
            for weight in weights:
                self._confine(weight, 0.0, math.inf)
            size = len(weights)
        else:
            raise subject.error(": write dirichlet(2, 1, 1) or dirichlet(mean=[..], strength=..)")
        if size < 2:
            raise subject.error(": a dirichlet needs two entries or more")
        return Parameter(title, Distribution(written.function, tuple(weights)), subject.place, size)

    def _argument(self, value: Expression, subject: Subject, title: str, is_life: bool) -> Expression:
        value = self._scalar(value, subject, title)
        return self._named(value, subject, title) if is_life else value

    def _named(self, value: Expression, subject: Subject, title: str) -> Expression:
        """The hook by which every value of a node can become a parameter."""
        return value

    def _distribution(self, written: Call, subject: Subject, title: str, is_life: bool = False) -> Distribution:
        self._refuse_time(written, subject)
        try:
            named = named_arguments(written)
            if are_quantiles(written.function, named):
                own = from_quantiles(written.function, named)
                if written.function in ("gamma", "beta"):  # solved for numbers, which then stand in their place
                    named = dict(zip(FAMILIES[written.function].arguments, own, strict=True))
        except ExpressionError as cause:
            raise subject.error(f": {cause}") from None
        named = {key: self._argument(value, subject, f"{title}.{key}", is_life) for key, value in named.items()}
        is_signed = written.function in ("normal", "uniform") and are_quantiles(written.function, named)
        for key, value in () if is_signed else named.items():
            if key not in ("low", "high", "mu") and (written.function, key) != ("normal", "mean"):
                self._confine(value, 1.0 if key == "error_factor" else 0.0, math.inf)
        return distribution(written.function, named)

    def _refuse_time(self, written: Call, subject: Subject) -> None:
        if self.is_timed(written):
            raise subject.error(
                f": the arguments of {written.function} cannot depend on the time t. "
                "Let a probability depend on it, as in logistic(a + b * t), or use a wear-out law"
            )

    def _confine(self, value: Expression, low: float, high: float) -> None:
        """A prior that stands directly for a probability or a rate is truncated to its range."""
        while isinstance(value, Name) and (parameter := self.parameters.get(value.name)):
            limits = (max(low, parameter.limits[0]), min(high, parameter.limits[1]))
            if limits == parameter.limits:
                return  # and so are those of all that it stands for
            self.parameters[value.name] = replace(parameter, limits=limits)
            if isinstance(parameter.definition, Distribution):
                return
            value = parameter.definition
