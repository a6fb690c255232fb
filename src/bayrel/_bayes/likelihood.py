"""The likelihood of all the data: for each observation, a ratio of two predictions."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._bayes.modes import competes_alone, mode_shares
from bayrel._bayes.predictions import Moment, Predictions
from bayrel._bayes.rates import constant_rate, cumulative_hazard, log_hazard
from bayrel._bayes.readings import Readings, by_key
from bayrel._data.observations import (
    Assignment,
    Exposure,
    Lifetime,
    Measurement,
    Observation,
    Observations,
    Seen,
    Spell,
)
from bayrel._errors import InputError
from bayrel._model.nodes import Event
from bayrel._semantics.refusals import Refusal
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.draws import PriorSampler
from bayrel._values.tape import Tape

_KINDS = Seen, Lifetime, Exposure, Spell, Measurement


class Likelihood:
    """Observation i, seen `counts[i]` times, has likelihood `chances[i] / conditions[i]`: slots of `long`.

    A lifetime ends at the first failure, which for each node with lifetimes is the event `first_failures[node]`.
    """

    def __init__(
        self, predictions: Predictions, observations: Observations, first_failures: Mapping[str, Event]
    ) -> None:
        self._first_failures = first_failures
        self.predictions, self.long, self.places = predictions, predictions.long, observations.places
        self._system = predictions.system
        kinds = [[each for each in observations.counts if type(each) is kind] for kind in _KINDS]
        self.seen: list[Seen] = kinds[0]  # type: ignore[assignment]
        self.lifetimes: list[Lifetime] = kinds[1]  # type: ignore[assignment]
        self.exposures: list[Exposure] = kinds[2]  # type: ignore[assignment]
        self.spells: list[Spell] = kinds[3]  # type: ignore[assignment]
        self.measurements: list[Measurement] = kinds[4]  # type: ignore[assignment]
        self.observations: list[Observation] = [each for kind in kinds for each in kind]
        self.counts = np.array([observations.counts[each] for each in self.observations], float)
        alone = [each.states[0][0] for each in self.seen if len(each.states) + len(each.given) == 1]
        self.states = predictions.states(
            list(dict.fromkeys([*alone, *(each.node for each in first_failures.values())]))
        )
        self.rates: dict[Event, int] = {}
        parts = (
            self._of_seen(),
            self._of_lifetimes(),
            self._of_exposures(),
            self._of_spells(),
            self._of_measurements(),
        )
        self.chances, self.conditions = (int32(np.concatenate(each)) for each in zip(*parts, strict=True))
        for i in np.flatnonzero((self.chances == ZERO) | (self.conditions == ZERO)):
            raise self.impossible(int(i))

    def impossible(self, index: int) -> InputError:
        observation = self.observations[index]
        if isinstance(observation, Seen):
            shown = map(self._system.text, observation.states + observation.given)
            what = " with ".join(shown) + (f" at time {observation.time:g}" if self._is_timed(observation) else "")
        elif isinstance(observation, Lifetime):
            verb = "failing" if observation.failed else "still working"
            what = f'"{observation.node}" {verb} at time {observation.time:g}'
        elif isinstance(observation, Spell):
            what = f'"{observation.node}" {"failing" if observation.failed else "lasting"} at age {observation.time:g}'
        elif isinstance(observation, Measurement):
            what = f'a level of {observation.level:g} for "{observation.node}"'
        else:
            what = f'{observation.failures} failures of "{observation.node}"'
        return InputError(
            f"the model makes this row impossible: it gives probability 0 to {what}", self.places[observation]
        )

    def moment_of(self, seen: Seen) -> Moment:
        if not self._is_timed(seen):
            return 0.0, seen.context
        if seen.time is None:
            cause = 'this row is about something that ages, so it needs a "time", or the model needs "time:"'
            raise InputError(cause, self.places[seen])
        return seen.time, seen.context

    def chance_of(self, asked: Sequence[tuple[Assignment, Moment]]) -> Ints:
        """The slots for the chance of each set of states at its time."""
        slots = np.full(len(asked), ONE, np.int32)
        single = [i for i, (states, _) in enumerate(asked) if len(states) == 1 and states[0][0] in self.states]
        slots[single] = self.predictions.at(
            [(self._slot(event), event.node, time) for (event,), time in map(asked.__getitem__, single)]
        )
        others = sorted({i for i, (states, _) in enumerate(asked) if states}.difference(single))
        slots[others] = self.predictions.together([asked[i] for i in others])
        return slots

    def tails(self, name: str) -> tuple[int, int]:
        """The slots, on the model's tape, for the node's not having failed yet, and for its having done so."""
        failure = self._first_failures[name]
        if failure.node == name and competes_alone(self._system, name) and not self._system.maintenance([name]):
            lasts, fails = self.predictions.values.alone(name)  # which mode it was would take a solver
            return lasts, fails
        others = self._system.nodes[failure.node].states.others(failure.states)
        return self._slot(Event(failure.node, others)), self._slot(failure)

    def _slot(self, event: Event) -> int:
        return self.predictions.tape.total(self.states[event.node][state] for state in event.states)

    def _is_timed(self, seen: Seen) -> bool:
        return any(name in self._system.ageing for name, _ in seen.states + seen.given)

    def _of_seen(self) -> tuple[Ints, Ints]:
        times = [self.moment_of(each) for each in self.seen]
        both = [(each.states + each.given, time) for each, time in zip(self.seen, times, strict=True)]
        slots = self.chance_of(both + [(each.given, time) for each, time in zip(self.seen, times, strict=True)])
        return slots[: len(both)], slots[len(both) :]

    def _of_lifetimes(self) -> tuple[Ints, Ints]:
        long = self.long
        forms: dict[str, tuple[int, int, int]] = {}
        for each in self.lifetimes:
            if each.node not in forms:
                if each.node not in self._system.ageing:
                    cause = f'"{each.node}" does not age, so it has no lifetime'
                    raise Refusal.NO_LIFETIME.error(cause, self.places[each])
                alive, failed = self.tails(each.node)
                forms[each.node] = alive, failed, self._density(each.node, alive, failed)
        asked = []
        for each in self.lifetimes:
            alive, failed, density = forms[each.node]
            wanted = [(ZERO, 0.0)] * 4 + [(ONE, 0.0) if each.entry is None else (alive, each.entry)]
            if not each.failed:
                wanted[0] = alive, each.time
            elif each.after is None:
                wanted[0] = density, each.time or 1e-100  # at zero itself some densities have no gradient
                wanted[1] = (failed if each.time == 0 else ZERO, 0.0)  # dead from the start is a chance, not a density
            else:
                wanted[:2] = (alive, each.time), (failed, each.time)
                wanted[2:4] = ((alive, each.after), (failed, each.after)) if each.after else ((ONE, 0.0), (ZERO, 0.0))
            asked += [(slot, each.node, (time, each.context)) for slot, time in wanted]
        first, second, alive_before, failed_before, entered = self.predictions.at(asked).reshape(-1, 5).T
        chances = long.apply(codes.CHOOSE, second, ZERO, first, second)
        for i, each in enumerate(self.lifetimes):
            if each.failed and each.time == 0:
                chances[i] = self._at_zero(each, second[i], forms[each.node][2])
        spans = [i for i, each in enumerate(self.lifetimes) if each.after is not None]
        early = long.apply(codes.SUBTRACT, second[spans], failed_before[spans])
        late = long.apply(codes.SUBTRACT, alive_before[spans], first[spans])
        chances[spans] = long.apply(codes.CHOOSE, second[spans], first[spans], early, late)
        if known := [i for i, each in enumerate(self.lifetimes) if each.mode is not None]:
            shares = mode_shares(self.predictions, [self.lifetimes[i] for i in known], self.places)
            chances[known] = long.apply(codes.MULTIPLY, chances[known], shares)
        self.signed = chances[[each.failed for each in self.lifetimes]]  # negative if a node can recover
        return chances, entered

    def _density(self, name: str, alive: int, failed: int) -> int:
        tape, rate_of_change = self.predictions.tape, self.predictions.rate_of_change
        if (log_alive := _exponent(tape, alive)) is not None:
            # The hazard times the survival, which in the logarithm needs no exponential at all.
            return tape.multiply(tape.negate(rate_of_change(log_alive)), tape.exp(log_alive))
        if self._system.is_independent(self._first_failures[name].node):
            return rate_of_change(failed)
        # Late in life the small tail holds the digits.
        return tape.apply(codes.CHOOSE, failed, alive, rate_of_change(failed), tape.negate(rate_of_change(alive)))

    def _at_zero(self, row: Lifetime, dead: int, density: int) -> int:
        """The chance of being dead from the start, if there is one; else the density, if that has a limit."""
        slots = self.predictions.at([(density, row.node, (time, row.context)) for time in (1e-100, 1e-80)])
        draws = PriorSampler(self.predictions.members.values).draw(200, np.random.default_rng(0))
        chance, near, far = self.long.program([dead, *slots]).run(draws)
        if (chance > 0).any():
            return dead
        with np.errstate(all="ignore"):
            drifts = np.log(near / far)
        drifts = drifts[np.isfinite(drifts)]
        if len(drifts) and np.ptp(drifts) > 0.01:
            raise InputError(
                f'"{row.node}" cannot fail at exactly time 0: its density there is zero or infinite. '
                'Give an interval, with "after" 0, or model a failure from the start with a fixed probability',
                self.places[row],
            )
        return int(slots[0])

    def _of_exposures(self) -> tuple[Ints, Ints]:
        predictions, tape, chances = self.predictions, self.predictions.tape, np.empty(len(self.exposures), np.int32)
        exposure, failures, constant = predictions.numbers
        for event, own in by_key(self.exposures, lambda each: each.event).items():
            rows = [self.exposures[i] for i in own]
            rate = self.rates[event] = constant_rate(predictions.values, event, self.places[rows[0]])
            log = tape.subtract(tape.products(failures, tape.log(rate), constant, ONE), tape.multiply(exposure, rate))
            chances[own] = predictions.rows(
                [tape.exp(log)],
                predictions.under([event.node]),
                [(0.0, each.context) for each in rows],
                [each.exposure for each in rows],
                [each.failures for each in rows],
                [each.failures * math.log(each.exposure) - math.lgamma(each.failures + 1) for each in rows],
            )[:, 0]
        return chances, np.full(len(chances), ONE)

    def _of_spells(self) -> tuple[Ints, Ints]:
        """The hazard at a failure, times the chance of lasting from the spell's start to its end."""
        predictions, long = self.predictions, self.long
        asked, forms = [], {}
        for name in dict.fromkeys(each.node for each in self.spells):
            hazard = cumulative_hazard(predictions.values, name)
            forms[name] = hazard, log_hazard(predictions.values, name, predictions.rate_of_change)
        for name, start, end, failed, context in self.spells:
            hazard, log_rate = forms[name]
            wanted = (hazard if start else ZERO, start), (hazard if end else ZERO, end), (log_rate * failed, end)
            asked += [(slot, name, (time, context)) for slot, time in wanted]
        before, after, logs = predictions.at(asked).reshape(-1, 3).T
        self.hazards = np.where(before == after, ZERO, long.apply(codes.SUBTRACT, after, before))
        return long.apply(codes.EXP, long.apply(codes.SUBTRACT, logs, self.hazards)), np.full(len(logs), ONE)

    def _of_measurements(self) -> tuple[Ints, Ints]:
        counts = self.counts[len(self.counts) - len(self.measurements) :]
        self.readings = Readings(self.predictions, self.measurements, counts)
        return self.readings.chances, np.full(len(counts), ONE)


def _exponent(tape: Tape, slot: int) -> int | None:
    """The logarithm of a product of exponentials, as the survival of a series of Weibull lives is; else None."""
    exponents: list[int] = []
    pending = [slot]
    while pending and len(exponents) <= len(tape.rows):
        code, a, b, _, _ = tape.rows[pending.pop()]
        if code == codes.EXP:
            exponents.append(a)
        elif code == codes.MULTIPLY:
            pending += a, b
        else:
            return None
    return None if pending else tape.total(exponents)
