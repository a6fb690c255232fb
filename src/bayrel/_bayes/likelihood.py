"""The likelihood of all the data: for each observation, a ratio of two predictions."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._bayes.predictions import Predictions
from bayrel._data.observations import Assignment, Exposure, Lifetime, Observation, Observations, Seen
from bayrel._errors import InputError
from bayrel._model.nodes import Event, lives_of
from bayrel._semantics.history import series_parts
from bayrel._semantics.refusals import Refusal
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.draws import PriorSampler
from bayrel._values.tape import Tape
from bayrel._values.values import Values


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
        kinds = [[each for each in observations.counts if type(each) is kind] for kind in (Seen, Lifetime, Exposure)]
        self.seen: list[Seen] = kinds[0]  # type: ignore[assignment]
        self.lifetimes: list[Lifetime] = kinds[1]  # type: ignore[assignment]
        self.exposures: list[Exposure] = kinds[2]  # type: ignore[assignment]
        self.observations: list[Observation] = [each for kind in kinds for each in kind]
        self.counts = np.array([observations.counts[each] for each in self.observations], float)
        alone = [each.states[0][0] for each in self.seen if len(each.states) + len(each.given) == 1]
        self.states = predictions.states(
            list(dict.fromkeys([*alone, *(each.node for each in first_failures.values())]))
        )
        self.rates: dict[Event, int] = {}
        parts = (self._of_seen(), self._of_lifetimes(), self._of_exposures())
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
        else:
            what = f'{observation.failures} failures of "{observation.node}"'
        return InputError(
            f"the model makes this row impossible: it gives probability 0 to {what}", self.places[observation]
        )

    def time_of(self, seen: Seen) -> float:
        if not self._is_timed(seen):
            return 0.0
        if seen.time is None:
            cause = 'this row is about something that ages, so it needs a "time", or the model needs "time:"'
            raise InputError(cause, self.places[seen])
        return seen.time

    def chance_of(self, asked: Sequence[tuple[Assignment, float]]) -> Ints:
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
        others = self._system.nodes[failure.node].states.others(failure.states)
        return self._slot(Event(failure.node, others)), self._slot(failure)

    def _slot(self, event: Event) -> int:
        return self.predictions.tape.total(self.states[event.node][state] for state in event.states)

    def _is_timed(self, seen: Seen) -> bool:
        return any(name in self._system.ageing for name, _ in seen.states + seen.given)

    def _of_seen(self) -> tuple[Ints, Ints]:
        times = [self.time_of(each) for each in self.seen]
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
            asked += [(slot, each.node, time) for slot, time in wanted]
        first, second, alive_before, failed_before, entered = self.predictions.at(asked).reshape(-1, 5).T
        chances = long.apply(codes.CHOOSE, second, ZERO, first, second)
        for i, each in enumerate(self.lifetimes):
            if each.failed and each.time == 0:
                chances[i] = self._at_zero(each, second[i], forms[each.node][2])
        spans = [i for i, each in enumerate(self.lifetimes) if each.after is not None]
        early = long.apply(codes.SUBTRACT, second[spans], failed_before[spans])
        late = long.apply(codes.SUBTRACT, alive_before[spans], first[spans])
        chances[spans] = long.apply(codes.CHOOSE, second[spans], first[spans], early, late)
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
        slots = self.predictions.at([(density, row.node, time) for time in (1e-100, 1e-80)])
        draws = PriorSampler(Values(self._system)).draw(200, np.random.default_rng(0))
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
        tape, asked = self.predictions.tape, []
        for each in self.exposures:
            if each.event not in self.rates:
                self.rates[each.event] = self._constant_rate(each)
            expected = tape.scale(each.exposure, self.rates[each.event])
            log = tape.subtract(tape.scale(each.failures, tape.log(expected)), expected)
            asked.append((tape.exp(tape.add(log, tape.constant(-math.lgamma(each.failures + 1)))), each.node, 0.0))
        return self.predictions.at(asked), np.full(len(asked), ONE)

    def _constant_rate(self, exposure: Exposure) -> int:
        """A component's own law is its total in running time, whatever else bears on it."""
        system, values, tape = self._system, self.predictions.values, self.predictions.tape

        def refusal(why: str) -> InputError:
            cause = f"failures in an exposure need a constant rate, but {why}"
            return Refusal.NO_CONSTANT_RATE.error(cause, self.places[exposure])

        if tree := system.initiators.get(exposure.node):
            return values.frequency(tree)
        if not exposure.event.states:
            raise refusal(f'the failure of "{exposure.node}" is not known')
        rates: dict[tuple[str, int], int] = {}
        for name, states in series_parts(system, exposure.event):
            rule, node = system.components.get(name), system.nodes[name]
            lives = lives_of(rule.law) if rule and node.states.best not in states else ()
            if not rule or not lives or any(life.distribution.family != "exponential" for life in lives):
                raise refusal(f'"{name}" is neither an exponential life nor a series of them')
            is_triggered = any(cause.follows for cause in rule.causes + rule.followed)
            if is_triggered or (name != exposure.node and (rule.causes or name in system.influences)):
                raise refusal(f'"{name}" depends on other parts')
            share = ONE
            if rule.share:
                group, size, _ = rule.share
                if group.model == "phi" or (size > 1 and group.splits_probability):
                    raise refusal(f'the group "{group.name}" gives "{name}" none')
                share = values.share(name, group, size) if size > 1 else ONE  # of a common cause's own event
            for state in states:
                life = lives[state - 1] if len(lives) > 1 else lives[0]
                rates[name, state] = tape.multiply(share, values.life(name, life.distribution)[0])
        return tape.total(rates.values())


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
