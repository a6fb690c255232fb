"""Each node's own data: their share of the likelihood, and the counts that the model expects in them."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bayes.likelihood import Likelihood
from bayrel._bayes.predictions import Moment
from bayrel._bayes.readings import by_key
from bayrel._bayes.replicates import Watch, expected_failures
from bayrel._data.observations import Assignment
from bayrel._model.nodes import Event
from bayrel._model.states import StateSet
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.program import Summing

_MOST_CASES = 2e7  # records times their nodes times the tape's length
_CHUNK = 2**22
_MOST_HAZARD = 690.0  # past this, the chance of surviving underflows


class Tally(NamedTuple):
    """The count of one state, or of the failure, in a node's data."""

    node: str
    states: StateSet
    observed: float
    trials: float | None  # if they are all alike, which makes the count binomial


class OwnData:
    """A cell of a record is judged given the record's other cells, so it does not matter why those were seen.

    Lifetimes are judged by their failures against the hazard that they lived through: the one-sample log-rank test.
    """

    def __init__(self, likelihood: Likelihood, random: np.random.Generator) -> None:
        self._likelihood, self._long = likelihood, likelihood.long
        self._nodes = likelihood.predictions.system.nodes
        self.logs: dict[str, list[tuple[int, float]]] = {}  # slots and weights
        self._parts: dict[tuple[str, StateSet], list[tuple[float, float, int, int, bool]]] = {}
        self._watches: dict[str, list[Watch]] = {}
        self.share_of_records = 1.0
        self._add_seen(random)
        self._add_exposures()
        self._add_spells()
        self._add_measurements()
        untimed = {key: len(parts) for key, parts in self._parts.items()}
        self._add_lifetimes()
        # For each tally with lifetimes, its other parts.
        self._beside_lifetimes = {
            key: parts[: untimed.get(key, 0)] for key, parts in self._parts.items() if len(parts) > untimed.get(key, 0)
        }
        self.tallies = [
            Tally(
                node, states, sum(part[0] for part in parts), parts[0][1] if len(parts) == 1 and parts[0][4] else None
            )
            for (node, states), parts in self._parts.items()
        ]

    def _add(
        self,
        node: str,
        states: StateSet,
        observed: float,
        units: float,
        mean: int,
        variance: int,
        binomial: bool = False,
    ) -> None:
        self._parts.setdefault((node, states), []).append((observed, units, mean, variance, binomial))

    def _add_seen(self, random: np.random.Generator) -> None:
        likelihood, nodes = self._likelihood, self._nodes
        work = sum(len(each.states) for each in likelihood.seen if len(each.states) > 1) * len(
            likelihood.predictions.tape.rows
        )
        self.share_of_records = min(1.0, _MOST_CASES / max(1, work))
        cases: dict[tuple[str, Assignment, Moment], Counter[StateSet]] = {}
        for seen, count in zip(likelihood.seen, likelihood.counts.tolist(), strict=False):
            if len(seen.states) > 1 and self.share_of_records < 1:
                count = int(random.binomial(int(count), self.share_of_records))
            for name, states in seen.states if count else ():
                others = tuple(each for each in seen.states if each[0] != name) + seen.given
                cases.setdefault((name, others, likelihood.moment_of(seen)), Counter())[states] += count
        # Where some cells say only "failed" or "working", that is all that is counted.
        coarse = {name for (name, _, _), counts in cases.items() if any(len(states) > 1 for states in counts)}

        def tallied(name: str) -> list[StateSet]:
            states = nodes[name].states
            if name in coarse or len(states) == 2:
                return [states.failed or (states.worst,)]
            return [(state,) for state in range(len(states))]

        cells = {key: list(dict.fromkeys([*tallied(key[0]), *counts])) for key, counts in cases.items()}
        asked = [((Event(name, each), *others), time) for (name, others, time), own in cells.items() for each in own]
        slots = likelihood.chance_of(asked + [(states[1:], time) for states, time in asked])
        chances = self._long.apply(codes.DIVIDE, slots[: len(asked)], slots[len(asked) :])
        spreads = self._long.apply(codes.MULTIPLY, chances, self._long.apply(codes.SUBTRACT, ONE, chances))
        found = zip(chances.tolist(), spreads.tolist(), strict=True)
        for key, counts in cases.items():
            name = key[0]
            for states, (chance, spread) in zip(cells[key], found, strict=False):
                if counts[states]:
                    self.logs.setdefault(name, []).append((chance, counts[states]))
                if states in tallied(name):
                    observed = sum(count for each, count in counts.items() if set(each).issubset(states))
                    self._add(name, states, observed, counts.total(), chance, spread, binomial=True)

    def _own_terms(self, index: int, node: str) -> float:
        likelihood = self._likelihood
        count = float(likelihood.counts[index])
        self.logs.setdefault(node, []).extend(
            [(likelihood.chances[index], count), (likelihood.conditions[index], -count)]
        )
        return count

    def _add_lifetimes(self) -> None:
        likelihood, long = self._likelihood, self._long
        nodes = dict.fromkeys(each.node for each in likelihood.lifetimes)
        failures = {name: self._nodes[name].failure for name in nodes}
        survivals, asked = {name: likelihood.tails(name)[0] for name in nodes}, []
        for each in likelihood.lifetimes:
            alive = survivals[each.node]
            last_seen = each.time if each.after is None else each.after
            # A unit that is dead on arrival failed in the interval that ends at time 0.
            asked += [
                (alive if each.entry else ONE, each.node, (each.entry or 0.0, each.context)),
                (alive if last_seen or not each.failed else ONE, each.node, (last_seen, each.context)),
                (alive, each.node, (each.time, each.context)),
            ]
        logs = long.apply(codes.LOG, likelihood.predictions.at(asked))
        least, most = long.constants([-_MOST_HAZARD, _MOST_HAZARD])
        entered, last, end = long.apply(codes.CHOOSE, logs, least, least, logs).reshape(-1, 3).T
        # Of an interval's hazard h, a unit that failed in it lived through 1 - h / (exp(h) - 1) on average.
        gap = long.apply(codes.SUBTRACT, last, end)
        within = long.apply(codes.SUBTRACT, ONE, long.apply(codes.DIVIDE, gap, long.apply(codes.EXPM1, gap)))
        within = np.where(last == end, ZERO, long.apply(codes.CHOOSE, gap, ZERO, ZERO, within))
        hazards = long.apply(codes.ADD, long.apply(codes.SUBTRACT, entered, last), within)
        hazards = long.apply(codes.CHOOSE, last, least, most, hazards)
        for i, (each, hazard) in enumerate(zip(likelihood.lifetimes, hazards.tolist(), strict=True)):
            count = self._own_terms(len(likelihood.seen) + i, each.node)
            self._watches.setdefault(each.node, []).append(Watch(each.time, each.failed, count, entered[i], end[i]))
            self._add(*failures[each.node], count * each.failed, count, hazard, hazard)

    def _add_exposures(self) -> None:
        likelihood, long, tape = self._likelihood, self._long, self._likelihood.predictions.tape
        asked = []
        for each in likelihood.exposures:
            rate = likelihood.rates[each.event]
            asked += [(slot, each.node, (0.0, each.context)) for slot in (rate, tape.multiply(rate, rate))]
        rates, squares = likelihood.predictions.at(asked).reshape(-1, 2).T
        exposures = np.array([each.exposure for each in likelihood.exposures])
        means = long.apply(codes.MULTIPLY, rates, long.constants(exposures))
        between_units = long.apply(codes.SUBTRACT, squares, long.apply(codes.MULTIPLY, rates, rates))
        variances = long.apply(codes.PRODUCTS, means, ONE, between_units, long.constants(exposures**2))
        first = len(likelihood.seen) + len(likelihood.lifetimes)
        for i, each in enumerate(likelihood.exposures):
            count = self._own_terms(first + i, each.node)
            self._add(*each.event, count * each.failures, count, means[i], variances[i])

    def _add_spells(self) -> None:
        likelihood = self._likelihood
        first = len(likelihood.seen) + len(likelihood.lifetimes) + len(likelihood.exposures)
        for i, (each, hazard) in enumerate(zip(likelihood.spells, likelihood.hazards.tolist(), strict=True)):
            count = self._own_terms(first + i, each.node)
            self._add(*self._nodes[each.node].failure, count * each.failed, count, hazard, hazard)

    def _add_measurements(self) -> None:
        """They are judged by how many units were last at the limit or past it, where that is a number."""
        likelihood, long, predictions = self._likelihood, self._long, self._likelihood.predictions
        rows, readings = likelihood.measurements, likelihood.readings
        for name, own in by_key(rows, lambda each: each.node).items():
            from bayrel._values.levels.plans import plan_of

            reaching = predictions.system.thresholds[name].reaching
            limit = predictions.values.expression(reaching.arguments[1])
            last = list({rows[i].context.unit or i: i for i in sorted(own, key=lambda i: rows[i].time)}.values())
            limits = predictions.at([(limit, name, (rows[i].time, rows[i].context)) for i in last])
            if np.isnan(long.known(limits)).any():
                continue
            first = len(likelihood.counts) - len(rows)
            counts, own = {i: self._own_terms(first + i, name) for i in own}, last
            sign = plan_of(predictions.system, reaching).method.sign
            is_past = sign * (readings.seen[own] - long.known(limits)) >= 0
            margins = long.apply(codes.SUBTRACT, *(readings.levels[own], limits)[::sign])
            chances = long.apply(codes.NORMAL_CDF, long.apply(codes.DIVIDE, margins, readings.noises[own]))
            spreads = long.apply(codes.MULTIPLY, chances, long.apply(codes.SUBTRACT, ONE, chances))
            for i, past, chance, spread in zip(own, is_past.tolist(), chances.tolist(), spreads.tolist(), strict=True):
                self._add(*self._nodes[name].failure, counts[i] * past, counts[i], chance, spread)

    @property
    def size(self) -> int:
        return len(self._long.rows)

    def log_likelihoods(self, draws: Floats) -> Floats:
        """A row for each node of `logs`."""
        return self._sums(list(self.logs.values()), draws, logs=True)

    def moments(self, tallies: Ints, draws: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of each of these tallies (rows) under each draw."""
        parts = list(self._parts.values())
        groups = [[(part[column], part[1]) for part in parts[i]] for column in (2, 3) for i in tallies]
        sums = self._sums(groups, draws, logs=False)
        return sums[: len(tallies)], sums[len(tallies) :]

    def has_lifetimes(self, tally: Tally) -> bool:
        return (tally.node, tally.states) in self._beside_lifetimes

    def replicated(self, tally: Tally, draws: Floats) -> Floats:
        """The mean count in a replicate of a tally with lifetimes, under each draw. Their hazard is no such count."""
        watches, others = self._watches[tally.node], self._beside_lifetimes[tally.node, tally.states]
        program = self._long.program([*(each.log_entered for each in watches), *(each.log_lasted for each in watches)])
        step = max(1, _CHUNK // (8 * len(watches)))
        chunks = (program.run(draws[:, start : start + step]) for start in range(0, draws.shape[1], step))
        counts = np.concatenate([expected_failures(watches, *np.split(logs, 2)) for logs in chunks])
        if others:
            counts += self._sums([[(mean, units) for _, units, mean, _, _ in others]], draws, logs=False)[0]
        return counts

    def _sums(self, groups: list[list[tuple[Any, float]]], draws: Floats, logs: bool) -> Floats:
        slots, weights = zip(*(term for group in groups for term in group), strict=True)
        owners = np.repeat(np.arange(len(groups)), [*map(len, groups)])
        summing = Summing(owners, np.array(weights, float), len(slots) if logs else 0, 1e-300)
        return self._long.program(int32(slots)).run(draws, summing)
