"""Read components: their states and their laws."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bayrel import _limits
from bayrel._errors import LimitError, listed, suggest
from bayrel._model.document import Subject, is_list, is_number, place_of
from bayrel._model.drafts import Draft
from bayrel._model.expressions import Expression, call, number
from bayrel._model.forms import LAWS, TRANSITION_KEYS
from bayrel._model.maintenance import read_amount, read_maintenance
from bayrel._model.nodes import REACHES, Chances, Component, Life, Markov, Modes, Threshold, Transition, lives_of
from bayrel._model.parameters import ValueReader
from bayrel._model.states import BINARY, States


def read_component(values: ValueReader, draft: Draft) -> tuple[States, Component]:
    dormancy = read_amount(values, draft, "dormancy")
    law: Chances | Life | Modes | Markov
    if draft.form == "modes":
        states, law = _modes(values, draft)
    elif draft.form == "level":
        states, law = BINARY, _threshold(values, draft)
    elif draft.form == "transitions":
        states = read_states(draft)
        law = _markov(values, draft, states)
    else:
        states = read_states(draft)
        law = read_law(values, draft.fields, states, draft.subject, draft.name)
    maintenance = read_maintenance(values, draft)
    if maintenance and maintenance.is_minimal and any(it.distribution.family == "uniform" for it in lives_of(law)):
        cause = ": a uniform life ends by a fixed age, past which a unit that keeps its age cannot run"
        raise draft.subject.error(cause, draft.fields["repair_to"])
    return states, Component(law, maintenance, dormancy)


def _threshold(values: ValueReader, draft: Draft) -> Threshold:
    fields, subject = draft.fields, draft.subject
    if "failed_states" in fields:
        raise subject.error(': "failed_states" does not go with "level"', fields["failed_states"])
    level, limit = (
        values.quantity(subject.need(fields, key), subject, f"{draft.name}.{key}") for key in ("level", "limit")
    )
    direction = 0 if "falling" not in fields else -1 if subject.flag(fields["falling"], "falling") else 1
    noise = values.factor(subject.need(fields, "noise"), subject, f"{draft.name}.noise") if "noise" in fields else None
    chance = call(REACHES, level, limit, number(direction))
    return Threshold((None, chance), place_of(fields["level"], subject), level, noise)


def _modes(values: ValueReader, draft: Draft) -> tuple[States, Life | Modes]:
    subject = draft.subject
    written = subject.mapping(draft.fields["modes"], '"modes"')
    names = [subject.name(mode, "a mode") for mode in subject.items(written.keys(), '"modes"')]
    if "working" in names:
        raise subject.error(': a mode cannot be named "working", which is its state before any failure', written)
    limit_states(len(names) + 1, subject)
    lives = tuple(
        Life(values.life(law, subject, f"{draft.name}.{mode}"), place_of(law, subject)) for mode, law in written.items()
    )
    states = States(("working", *names), declared=tuple(range(1, len(names) + 1)), competing=True)
    states = with_failed_states(states, draft)
    if states.best:
        raise subject.error(': "failed_states" can list only its modes', draft.fields["failed_states"])
    return states, Modes(lives, place_of(written, subject)) if len(lives) > 1 else lives[0]


def _markov(values: ValueReader, draft: Draft, states: States) -> Markov:
    written, transitions = draft.fields["transitions"], dict[tuple[int, ...], Transition]()
    for entry in draft.subject.items(written, '"transitions"'):
        subject = Subject(f"{draft.subject.title}, a transition,", place_of(entry, written, draft.subject))
        fields = subject.mapping(entry, "it")
        subject.allow(fields, TRANSITION_KEYS)
        source, target = ends = tuple(_state(subject.need(fields, key), states, subject) for key in ("from", "to"))
        between = f'from "{states.names[source]}" to "{states.names[target]}"'
        if source == target or ends in transitions:
            raise subject.error(f"leads {between}" + (" a second time" if source != target else ", which is no change"))
        title = f"{draft.name}.{states.names[source]}.{states.names[target]}.rate"
        rate = values.amount(subject.need(fields, "rate"), Subject(draft.subject.title, subject.place), title)
        transitions[ends] = Transition(source, target, rate)
    return Markov(tuple(transitions.values()), place_of(written, draft.subject))


def _state(written: object, states: States, subject: Subject) -> int:
    state = states.find(name := subject.name(written, "a state"))
    if state is None:
        hint = suggest(name, states.names) or f" The node has {listed(states.names)}."
        raise subject.error(f'names the unknown state "{name}".{hint}', written)
    return state


def read_law(
    values: ValueReader, fields: Mapping[str, Any], states: States, subject: Subject, title: str
) -> Chances | Life:
    form = next(key for key in LAWS if key in fields)
    written, title = fields[form], f"{title}.{form}"
    place = place_of(written, subject)
    if form == "probabilities":
        plain = None if values.names_all else _plain_chances(written, len(states), subject)
        return plain or Chances(read_chances(values, written, len(states), subject, title), place)
    if len(states) != 2:
        raise subject.error(f'has {len(states)} states, so it needs "probabilities", not "{form}"', written)
    if form == "life":
        return Life(values.life(written, subject, title), place)
    value = values.probability(written, subject, title)
    state = states.worst if form == "failure" else states.best
    return Chances((None, value) if state else (value, None), place)


def _plain_chances(written: Any, size: int, subject: Subject) -> Chances | None:
    """The quick way for the rows of imported networks, which hold nothing but floats."""
    if (
        type(written) is list
        and len(written) == size
        and all(type(each) is float and 0 <= each <= 1 for each in written)
    ):
        return Chances(_numbers(*written), subject.place)
    return None


@lru_cache(4096)
def _numbers(*values: float) -> tuple[Expression, ...]:
    return tuple(map(number, values))


def read_chances(
    values: ValueReader, written: Any, size: int, subject: Subject, title: str
) -> tuple[Expression | None, ...]:
    if not is_list(written):
        return tuple(values.probabilities(written, size, subject, title))
    entries = list(written)
    if len(entries) != size:
        raise subject.error(f"has {size} states but {len(entries)} probabilities", written)
    if entries.count("rest") > 1:
        raise subject.error(': only one probability can be "rest"', written)
    return tuple(
        None if entry == "rest" else values.probability(entry, subject, f"{title}[{i}]")
        for i, entry in enumerate(entries)
    )


def read_states(draft: Draft) -> States:
    subject = draft.subject
    if "states" not in draft.fields:
        return with_failed_states(BINARY, draft)
    written = subject.items(draft.fields["states"], '"states"')
    limit_states(len(written), subject)
    if not subject.flag(draft.fields.get("ordered", True), "ordered"):
        states = _unordered(tuple([subject.name(name, "a state") for name in written]))
    elif all(map(is_number, written)):
        states = States.of_levels([Decimal(repr(subject.number(level, "a level"))) for level in written])
    else:
        states = States(tuple(subject.name(name, "a state") for name in written))
    if len(set(states.names)) < len(states):
        raise subject.error("names a state twice", draft.fields["states"])
    if len(states) < 2 and not states.levels and states.ordered:
        raise subject.error("needs two states or more", draft.fields["states"])
    states = with_failed_states(states, draft)
    if states.names[states.best].casefold() == "failed" and states.ordered:
        raise subject.error(': named states run from best to worst, so "failed" cannot be the first')
    return states


@lru_cache(256)
def _unordered(names: tuple[str, ...]) -> States:
    """The nodes of a network have few lists of states among them, and share what is worked out of each."""
    return States(names, ordered=names == BINARY.names)


def with_failed_states(states: States, draft: Draft) -> States:
    if "failed_states" not in draft.fields:
        return states
    subject, written = draft.subject, draft.subject.need(draft.fields, "failed_states")
    failed = set()
    for name in subject.items(written, '"failed_states"') if is_list(written) else [written]:
        state = states.find(subject.name(name, "a failed state"))
        if state is None:
            raise subject.error(f'has no state "{name}". It has {listed(states.names)}.', name)
        failed.add(state)
    if len(failed) == len(states):
        raise subject.error(': "failed_states" must leave a state in which it works', written)
    return replace(states, declared=tuple(sorted(failed)), competing=False)


def limit_states(count: int, subject: Subject) -> None:
    if count > _limits.STATES:
        cause = f"{subject.title} has more than {_limits.STATES:,} states; round the levels to a common step"
        raise LimitError(cause, subject.place)
