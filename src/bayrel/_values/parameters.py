"""A model's parameters on one tape, with the checks that values must pass."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from bayrel._errors import InputError, Place
from bayrel._model.distributions import FAMILIES, Distribution
from bayrel._model.expressions import BUILT_INS, Call, Expression, Name, Number, names_in, number
from bayrel._model.parameters import Parameter
from bayrel._semantics.system import System
from bayrel._values import codes, proportions
from bayrel._values.codes import ONE, ZERO
from bayrel._values.lives import log_density
from bayrel._values.priors import Latent, Realise, dirichlet_prior, scalar_prior
from bayrel._values.tape import Tape

if TYPE_CHECKING:
    from bayrel._values.built_ins import Course

SUM_TOLERANCE = 1e-6
ROUNDING = 3e-16  # of a sum of probabilities, within which they are left as written
TINY = 5e-324
_UNARY = {"exp": codes.EXP, "expm1": codes.EXPM1, "logistic": codes.LOGISTIC, "floor": codes.FLOOR}


class Check(NamedTuple):
    slot: int
    low: float
    high: float
    complaint: str  # with {} for the value
    place: Place | None

    def error(self, value: float, when: str = "") -> InputError:
        start, _, end = self.complaint.rpartition("{}")
        return InputError(f"{start}{value:.10g}{when}{end}", self.place)


def _entries_of(definition: Expression) -> Sequence[Expression]:
    return definition.arguments if isinstance(definition, Call) and definition.function == "[]" else [definition]


class Parameters:
    """The tape's input 0 is the time. By default each latent variable is one further input."""

    def __init__(self, system: System, realise: Realise | None = None) -> None:
        self.system = system
        self.tape = Tape()
        self.time = self.tape.input()
        self.parameters: dict[str, int] = {"t": self.time}
        self.latents: list[Latent] = []
        self.latent_inputs: list[int] = []
        self.latent_slots: list[int] = []
        self.measurements: dict[str, int] = {}  # the log density of each observed parameter
        self.imprecise: dict[str, list[int]] = {}  # the numbers of the inputs that hold each imprecise prior's mean
        self._given_realise = realise
        self._checks: dict[str | None, dict[Check, None]] = {}  # by node; None for the parameters
        self._ranges: dict[int, tuple[float, float]] = {}
        self._owner: str | None = None
        self._calls: dict[int, tuple[Call, int]] = {}  # by identity: many nodes may share one long expression
        self._courses: dict[tuple[object, ...], Course] = {}
        self.nudges: dict[str, tuple[int, int]] = {}  # the slots of a nudged entry's own value, and of its input
        self._own: dict[str, int] = {}  # of each entry that rests on a nudge: its slot without any
        self._movers: dict[str, frozenset[str]] = {}  # the set or nudged entries that each rests on
        self._rescaled_vectors: list[Parameter] = []
        self._listed: set[str] = set()  # the movers of lists of probabilities
        for parameter in system.parameters.values():
            if system.by_row and parameter.is_covariate:
                self.parameters[parameter.name] = self.tape.reserve()
                continue
            slots = self._parameter(replace(parameter, per_unit=False) if parameter.name in system.own else parameter)
            if system.pinned or system.nudged:
                slots = self._changed(parameter, slots)
            self.parameters.update(zip(parameter.entries, slots, strict=True))
        opened = system.covariates if system.by_row else ()
        self.covariate_inputs = {name: self.tape.release(self.parameters[name]) for name in opened}

    def _changed(self, parameter: Parameter, slots: list[int]) -> list[int]:
        tape, system, definition = self.tape, self.system, parameter.definition
        if isinstance(definition, Distribution):
            entries = [proportions.Entry(slot, slot, frozenset()) for slot in slots]
        else:
            entries = [*map(self._entry, _entries_of(definition))]
        sums_to_one = len(entries) > 1 and (
            isinstance(definition, Distribution) or self._sums_to_one(_entries_of(definition))
        )
        for i, name in enumerate(parameter.entries):
            slot, own, movers = entries[i]
            if name in system.pinned:
                slot = own = self.expression(number(system.pinned[name]))
            elif name in system.nudged:
                before, nudge = self.nudges[name] = slot, tape.input()
                slot = tape.apply(codes.ADD, before, nudge)
                tape.pair(slot, tape.subtract(tape.rest(before), nudge))
            if name in system.pinned or name in system.nudged:
                movers |= {name}
            entries[i] = proportions.Entry(slot, own, movers)
        slots, movers = [each.slot for each in entries], frozenset().union(*(each.movers for each in entries))
        if sums_to_one and movers:
            slots = self._rescaled(entries)
            if not isinstance(definition, Distribution) and not parameter.inline:
                self._rescaled_vectors.append(parameter)
        for name, entry in zip(parameter.entries, entries, strict=True):
            if own_movers := movers if sums_to_one else entry.movers:
                self._own[name], self._movers[name] = entry.own, own_movers
        return slots

    def doubtful_rescalings(self) -> list[str]:
        """The changed vectors that sum to one, though no list of probabilities so far has been made of them."""
        return [each.name for each in self._rescaled_vectors if self._listed.isdisjoint(self._movers[each.entries[0]])]

    def _note_list(self, values: Iterable[Expression | None]) -> None:
        names = (name for value in values if value for name in names_in(value))
        self._listed.update(mover for name in names for mover in self._movers.get(name, ()))

    def _sums_to_one(self, values: Sequence[Expression]) -> bool:
        """In plain numbers, as the model has them."""

        def plain(value: object) -> float:
            while isinstance(value, Name) and value.name in self.system.parameters:
                value = self.system.parameters[value.name].definition
            return value.value if isinstance(value, Number) else math.nan

        return abs(math.fsum(map(plain, values)) - 1) <= SUM_TOLERANCE

    def _entry(self, value: Expression) -> proportions.Entry:
        slot = self.expression(value)
        movers = frozenset().union(*(self._movers.get(name, ()) for name in names_in(value)))
        return proportions.Entry(slot, self.expression(value, self._own) if movers and self.nudges else slot, movers)

    def _rescaled(self, entries: Sequence[proportions.Entry]) -> list[int]:
        tape = self.tape
        if not any(each.movers for each in entries):
            return [each.slot for each in entries]
        if not self.nudges:
            return proportions.after_setting(tape, entries)
        slots = proportions.before_normalising(tape, entries)
        total = tape.total(slots)
        return [tape.divide(slot, total) for slot in slots]

    def checks(self, names: Iterable[str]) -> list[Check]:
        """Those on the parameters and on these nodes that depend on time or chance, and so are still open."""
        return [check for name in (None, *names) for check in self._checks.get(name, ())]

    def expression(self, value: Expression, instead: Mapping[str, int] | None = None) -> int:
        """`instead` has other slots for some parameters."""
        tape = self.tape
        if isinstance(value, Number):
            return tape.constant(value.value, value.rest)
        if isinstance(value, Name):
            return instead[value.name] if instead and value.name in instead else self.parameters[value.name]
        if instead:
            return self._applied(value, [self.expression(each, instead) for each in value.arguments])
        if id(value) not in self._calls:
            self._calls[id(value)] = value, self._applied(value, [self.expression(each) for each in value.arguments])
        return self._calls[id(value)][1]

    def _applied(self, value: Call, slots: list[int]) -> int:
        tape = self.tape
        match value.function:
            case "neg":
                return tape.negate(slots[0])
            case "at_start":
                return tape.substituted(slots, self.time, ZERO)[0]
            case "log":
                return tape.log(slots[0])
            case "sqrt":
                return tape.apply(codes.POWER, slots[0], tape.constant(0.5))
            case "**" | "if_at_most":
                return tape.apply(codes.POWER if value.function == "**" else codes.CHOOSE, *slots)
            case function if function in BUILT_INS:
                return self.course(function, slots).down
            case function if function in _UNARY:
                return tape.apply(_UNARY[function], slots[0])
        binary = {"+": tape.add, "-": tape.subtract, "*": tape.multiply, "/": tape.divide}
        return reduce((binary | {"min": tape.least, "max": tape.greatest})[value.function], slots)

    def course(self, function: str, slots: Sequence[int]) -> "Course":
        """Of `glm` or `periodic_test`, with these arguments."""
        from bayrel._values.built_ins import course_of, limits

        if (key := (function, *slots)) not in self._courses:
            node = self.system.nodes.get(self._owner or "")
            for slot, low, high, complaint in limits(self.tape, function, slots):
                title = f'node "{node.name}": ' if node else ""
                self._require(slot, low, high, title + complaint, node.place if node else self.system.place)
            self._courses[key] = course_of(self.tape, function, slots)
        return self._courses[key]

    def _require(self, slot: int, low: float, high: float, complaint: str, place: Place | None) -> None:
        value = self.tape.known[slot]
        if value is not None:
            if not low <= value <= high:
                raise Check(slot, low, high, complaint, place).error(value)
            return
        logistic = self.tape.rows[slot][0] == codes.LOGISTIC
        least, most = (0.0, 1.0) if logistic else self._ranges.get(slot, (math.nan, math.nan))
        # A prior on the positive numbers can underflow to zero, which is then no error.
        if not (least >= (0.0 if low == TINY else low) and most <= high):
            self._checks.setdefault(self._owner, {})[Check(slot, low, high, complaint, place)] = None

    def _realise(self, tape: Tape, latent: Latent) -> int:
        self.latents.append(latent)
        self.latent_inputs.append(tape.input_count)
        self.latent_slots.append(self._given_realise(tape, latent) if self._given_realise else tape.input())
        return self.latent_slots[-1]

    @property
    def unit_inputs(self) -> list[int]:
        """The numbers of the latent variables that each unit draws for itself."""
        return [n for n, latent in zip(self.latent_inputs, self.latents, strict=True) if latent.parameter.per_unit]

    def _parameter(self, parameter: Parameter) -> list[int]:
        tape, definition = self.tape, parameter.definition
        title = f'"{parameter.name}"' if parameter.inline else f'parameter "{parameter.name}"'
        if not isinstance(definition, Distribution):
            return [self.expression(entry) for entry in _entries_of(definition)]
        if parameter.size:
            slots = dirichlet_prior(tape, parameter, self._dirichlet(parameter, definition, title), self._realise)
            self._ranges.update(dict.fromkeys(slots, (0.0, 1.0)))
            return slots
        arguments = self._arguments(definition, title, parameter.place)
        low, high = FAMILIES[definition.family].support
        if parameter.observed is not None:
            seen = tape.constant(parameter.observed)
            complaint = f"{title}: a {definition.family} cannot give the observed {{}}"
            self._require(seen, low, high, complaint, parameter.place)
            self.measurements[parameter.name] = log_density(tape, definition.family, arguments, seen)
            return [seen]
        slot = scalar_prior(tape, parameter, definition.family, arguments, self._realise)
        complaint = f"{title}: only a share of {{}} of its prior lies in the range that its uses allow"
        if tape.known[kept := self.latents[-1].kept] is not None:
            self._require(kept, 1e-9, 2, complaint, parameter.place)
        if low < parameter.limits[1] and parameter.limits[0] < high:
            self._ranges[slot] = (max(low, parameter.limits[0]), min(high, parameter.limits[1]))
        return [slot]

    def _dirichlet(self, parameter: Parameter, definition: Distribution, title: str) -> list[int]:
        tape, place = self.tape, parameter.place
        slots = [self.expression(argument) for argument in definition.arguments]
        if len(slots) == parameter.size:
            for slot in slots:
                self._require(slot, TINY, math.inf, f"{title}: a weight is {{}}, but must be positive", place)
            return slots
        *mean, strength = slots
        self._require(strength, TINY, math.inf, f"{title}: the strength is {{}}, but must be positive", place)
        if definition.family == "imprecise":
            mean = [tape.input() for _ in parameter.entries]
            self.imprecise[parameter.name] = [tape.rows[slot][1] for slot in mean]
        else:
            mean = self._distribution(definition.arguments[:-1], f"{title}: the mean", place)
        return [tape.multiply(strength, share) for share in mean]

    def _arguments(self, distribution: Distribution, title: str, place: Place | None) -> list[int]:
        family = FAMILIES[distribution.family]
        slots = [self.expression(argument) for argument in distribution.arguments]
        for name, slot in zip(family.arguments, slots, strict=True):
            start = f"{title}: the {name} of its {distribution.family} comes to {{}}, but must be"
            if name in family.positive:
                # A rate of zero is a part that never fails.
                low = 0.0 if name == "rate" and self._owner is not None else TINY
                self._require(slot, low, math.inf, f"{start} positive", place)
            elif self.tape.known[slot] is not None or slot not in self._ranges:
                self._require(slot, -1e308, 1e308, f"{start} finite", place)
        if distribution.family == "uniform":
            complaint = f"{title}: high - low of its uniform comes to {{}}, but must be positive"
            self._require(self.tape.subtract(slots[1], slots[0]), TINY, math.inf, complaint, place)
        return slots

    def _distribution(self, values: Sequence[Expression | None], title: str, place: Place | None) -> list[int]:
        numbers = [value for value in values if type(value) is Number and 0 <= value.value <= 1]
        if len(numbers) == len(values) and abs(sum(each.value for each in numbers) - 1) < ROUNDING:
            return [self.tape.constant(each.value, each.rest) for each in numbers]  # most rows of a dense table
        if self._rescaled_vectors and len(values) - values.count(None) > 1:
            self._note_list(values)
        given = [self.expression(value) for value in values if value is not None]
        complaint = f"{title}: a probability is {{}}, but must lie between 0 and 1"
        # A formula may round to just above one.
        rounds = len(given) == 1 and self.tape.known[given[0]] is None and self.tape.rows[given[0]][0] == codes.MULTIPLY
        rounds = rounds and given[0] not in self._ranges
        for slot in given:
            self._require(
                slot, 0.0, 1 + (1e-14 * rounds if len(values) == 2 > len(given) else SUM_TOLERANCE), complaint, place
            )
        if len(given) == len(values) and self._movers:
            return self._normalised(self._rescaled([self._entry(each) for each in values if each]), title, place)
        if len(given) == len(values):
            return given if self._is_dirichlet(values) else self._normalised(given, title, place)
        rest = proportions.rest_of(self.tape, given) if given else ONE
        given.insert(values.index(None), self.tape.greatest(rest, ZERO) if rounds else rest)
        return given if len(given) == 2 else self._normalised(given, title, place)

    def _is_dirichlet(self, values: Sequence[Expression | None]) -> bool:
        first = values[0]
        owner = self.system.parameters.get(first.name.removesuffix("[0]")) if isinstance(first, Name) else None
        if owner is None or not owner.size or not isinstance(owner.definition, Distribution):
            return False
        return list(values) == [Name(entry) for entry in owner.entries]

    def _normalised(self, slots: list[int], title: str, place: Place | None) -> list[int]:
        total = self.tape.total(slots)
        complaint = f"{title}: the probabilities sum to {{}}, not 1"
        slack = SUM_TOLERANCE + 1e-15
        self._require(total, 1 - slack, 1 + slack, complaint, place)
        return slots if self.tape.known[total] == 1 else [self.tape.divide(slot, total) for slot in slots]
