"""The command `troubleshoot`: choose an order of looks, then work out what it costs and what each look may find."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._decisions.troubleshooting import orders
from bayrel._decisions.troubleshooting.candidates import cost_slots, faults_of, mean_costs, table_rows
from bayrel._decisions.troubleshooting.switchboard import FAILS_TO_HOLD, HOLDS, Switchboard, some_draws
from bayrel._errors import InputError, LimitError, listed
from bayrel._inference.averaging import Average, ImpossibleError
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Evidence, Given, Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.troubleshooting import Step, Troubleshooting
from bayrel._semantics.mending import Mendings

FEW, FEW_IN_ORDER = 18, 6  # candidates for which all sets are tried; and all orders, where mending can do harm
_MOST_FOLLOWED, _FOLLOWING_SECONDS = 40, 10.0  # looks whose every outcome gets a copy of the model
_EFFORT, _FEWEST_DRAWS, _MOST_DRAWS = 4e9, 100, 2000  # operations for a search; draws for it


class Session(NamedTuple):
    """What was `mended` so far, in that order and in vain; and the `costs` that replace the model's."""

    mended: tuple[str, ...]
    costs: Mapping[str, float]


def troubleshoot(study: Study, query: Query, session: Session) -> Troubleshooting:
    for name in (*session.mended, *(name for name in session.costs if name != "*")):
        study.system.node(name)
    for name in (name for name in session.mended if session.mended.count(name) > 1):
        raise InputError(f'"{name}" is named twice as mended')
    for name in (name for name, cost in session.costs.items() if cost < 0):
        raise InputError(f'the cost of a look at "{name}" cannot be negative')
    study, question = prepare(study, query, Needs(failure=True, one_time=True))
    return study.refined(lambda it: _Troubleshooter(it, question, session).answer())


def _joined(evidence: Evidence, events: Iterable[Event]) -> Evidence:
    found = dict(evidence)
    for name, states in events:
        found[name] = tuple(state for state in found.get(name, states) if state in states)
    return found


class _Troubleshooter:
    def __init__(self, study: Study, question: Question, session: Session) -> None:
        self._study, self._question, self._time = study, question, question.time
        self._mended, self._priced = session
        faults = faults_of(study, question, *session)
        self._seen = _joined(question.evidence, [question.failure])
        self._shown = _joined(self._seen, (Event(name, faults[name].states) for name in self._mended))
        for name in (name for name, states in self._shown.items() if not states):
            how = "mended" if name in self._mended else "the top, which is taken to have failed"
            raise InputError(f'"{name}" is {how}, but the evidence says that it works', study.system.place)
        names = [name for name in faults if name not in self._mended]
        (found,) = state_averages(study, names or [question.top], self._shown, [self._time])
        chances = Layout(study.system, names).chances([Event(name, faults[name].states) for name in names], found.means)
        self._names = [name for name, chance in zip(names, chances, strict=True) if chance]
        self._suspicion = chances[chances > 0]
        self._faults = {name: faults[name] for name in (*self._mended, *self._names)}
        self._rows = table_rows(study, question, self._faults)
        self._is_sampled = bool(found.draws)

    def _mendings(self) -> Mendings:
        """A fresh one for each circuit, so that no model holds the copies of another."""
        return Mendings(self._study.system, self._question.failure, self._faults, self._rows, self._question.evidence)

    def _history(self, mendings: Mendings) -> Evidence:
        """All that is known but the top's failure now. Where mending does no harm, that implies its earlier ones."""
        done, events = self._mended, []
        for i, name in enumerate(done):
            events.append(Event(mendings.after(done[:i])[name], self._faults[name].states))
            events += [] if mendings.is_monotone else [mendings.failure(done[:i])]
        given = {name: states for name, states in self._question.evidence.items() if name != self._question.top}
        is_plain = self._seen[self._question.top] == self._question.failure.states
        return _joined(given if is_plain else self._seen, events)

    def _board(self, study: Study, names: Sequence[str], sets: Iterable[Iterable[str]] | None = None) -> Switchboard:
        """With a lever for each of these; or else with an event for the top's failure after mending each set."""
        mendings, done = self._mendings(), self._mended
        if sets is None:
            now = [mendings.failure(done, set(names)), *([] if mendings.is_monotone else [mendings.failure(done)])]
            levers, events = [mendings.levers[name] for name in names], []
        else:
            now, levers, events = [], [], [mendings.failure({*done, *each}) for each in sets]
        evidence = _joined(self._history(mendings), now)
        study = study.about(mendings.system())
        return Switchboard(study, evidence, levers, events, cost_slots(study, names, self._priced), names)

    def _draws(self, board: Switchboard, cases: float) -> Floats:
        count = int(np.clip(_EFFORT / (cases * board.size), _FEWEST_DRAWS, _MOST_DRAWS))
        return some_draws(self._study, board.integrand.evaluator, self._time, count)

    def _search(self, mendings: Mendings, costs: Floats) -> tuple[list[int], bool]:
        """The order, and whether it is sure to be the cheapest."""
        study, names, count = self._study, self._names, len(self._names)
        if count < 2:
            return list(range(count)), True
        if not mendings.is_monotone and count <= FEW_IN_ORDER:
            sets = ([name for name, has in zip(names, each, strict=True) if has] for each in orders.subsets(count).T)
            board = self._board(study, names, sets)
            return orders.over_orders(costs, partial(board.summed, self._draws(board, 3 * math.factorial(count)))), True
        board = self._board(study, names)
        fewest = _FEWEST_DRAWS if board.integrand.evaluator.uncertain else 1
        if count <= FEW and 2**count * board.size * fewest <= _EFFORT:
            still = board.summed(self._draws(board, 2**count), orders.subsets(count))
            return orders.over_subsets(costs, still), mendings.is_monotone
        found = self._draws(board, 100 * count)
        rounds = _EFFORT / (3 * count * board.size * found.shape[1])
        order = orders.by_heuristic(costs, self._suspicion, partial(board.turned, found), rounds, study.run.budget)
        # In a series of independent components the greedy order is the best.
        is_plain = fewest == 1 and all(map(study.system.is_independent, self._question.evidence))
        return order, mendings.is_series and is_plain and bool(self._suspicion.max() < 1)

    def _course(self, order: list[str], is_monotone: bool) -> tuple[Average, bool]:
        """Rows for the chance that the top still fails after none, one, .. of the looks, then for each look's
        expected cost; and whether these are only upper bounds."""
        count, budget = len(order), self._study.run.budget

        def with_costs(still: Floats, costs: Floats) -> Floats:
            still = np.minimum.accumulate(still)
            return np.vstack([still, still[:-1] * costs])

        def found(board: Switchboard, settings: Flags) -> Average:
            try:
                return board.averaged(self._time, settings, self._shown, with_costs)
            except ImpossibleError:
                if not self._mended:
                    raise
                cause = f'by the model, "{self._question.top}" must work now that {listed(self._mended)} is mended'
                raise ImpossibleError(f"the evidence is impossible: {cause}", self._study.system.place) from None

        def followed(study: Study, count: int) -> Average:
            board = self._board(study, order[:count], (order[:k] for k in range(count + 1)))
            return found(board, np.tri(count + 1, dtype=bool).T)

        if not is_monotone and count <= FEW_IN_ORDER:
            return followed(self._study, count), False
        by_sets = found(self._board(self._study, order), orders.prefixes(list(range(count)), count))
        count = min(count, int(np.count_nonzero(by_sets.means[: count + 1])))
        if not is_monotone and count <= _MOST_FOLLOWED:
            with contextlib.suppress(LimitError):
                share = budget.share(min(0.5, _FOLLOWING_SECONDS / max(budget.left, 1e-9)))
                return followed(self._study.within(share), count), False
        return by_sets, not is_monotone

    def _findings(self, order: list[str]) -> tuple[list[float], list[float | None]]:
        """The chance that each has failed if the earlier ones had not, and its error."""
        mendings, count = self._mendings(), len(order)
        now = mendings.after(self._mended)
        events = [Event(now[name], self._faults[name].states) for name in order]
        evidence = _joined(self._history(mendings), [mendings.failure(self._mended)])
        board = Switchboard(self._study.about(mendings.system()), evidence, (), events)
        earlier = FAILS_TO_HOLD * orders.prefixes(list(range(count)), count)[:, :-1]
        found = board.averaged(
            self._time, np.hstack([earlier, earlier + HOLDS * np.eye(count, dtype=int)]), self._shown
        )

        def shares(rows: Floats) -> Floats:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.minimum(rows[count:] / rows[:count], 1.0)

        errors = found.errors(shares)
        return shares(found.means).tolist(), [None] * count if errors is None else errors.tolist()

    def answer(self) -> Troubleshooting:
        study, question, mendings = self._study, self._question, self._mendings()
        costs = mean_costs(study, self._names, self._priced, self._time) if self._names else np.zeros(0)
        places, is_optimal = self._search(mendings, costs)
        order = [self._names[i] for i in places]
        course, is_bounded = self._course(order, mendings.is_monotone)
        still = course.means[: len(course.means) // 2 + 1]
        count = orders.needed(still)

        def totals(rows: Floats) -> Floats:
            return np.array([rows[len(still) :][:count].sum(axis=0), rows[count]])

        chances, errors = self._findings(order[:count]) if count else ([], [])
        (cost, unresolved), spread = totals(course.means).tolist(), course.errors(totals)
        if mendings.shares_draws and (doubtful := [name for name, rows in self._rows.items() if not rows.fixed]):
            study.run.warn(f"after a mending, the uncertain tables of {listed(doubtful, 4)} count with their means")
        common = study.common(self._is_sampled or bool(course.draws))
        if is_bounded:
            study.run.warn(
                "mending can also do harm in this model, and following that through all the looks was past the "
                "budget. The expected cost, and the chances that the top still fails, are upper bounds"
            )
            common |= {"method": "bounded", "warnings": study.run.warnings}
        return Troubleshooting(
            top=question.top,
            time=self._time,
            given=Given(self._seen).named(study.system),
            mended=self._mended,
            next=order[0] if count else None,
            expected_cost=cost,
            expected_cost_error=None if spread is None else float(spread[0]),
            optimal=is_optimal and not is_bounded,
            unresolved=unresolved,
            unresolved_error=None if spread is None else float(spread[1]),
            steps=tuple(
                Step(order[k], chances[k], float(costs[places[k]]), float(still[k]), self._words(order[k]), errors[k])
                for k in range(count)
            ),
            draws=course.draws,
            **common,
        )

    def _words(self, name: str) -> tuple[str, ...]:
        return tuple(self._study.system.nodes[name].states.names[state] for state in self._faults[name].states)
