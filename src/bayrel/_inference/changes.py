"""The study of another design: with other values, or with nodes forced."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError, listed
from bayrel._inference.prepare import TAKEN_AS_HOURS, read_given
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Assignments, Evidence, Given
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._semantics.build import with_passing_triggers
from bayrel._semantics.changes import feeding_priors, value_in_units, value_names, with_forced
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.variants import Variant, variants_of
from bayrel._values.values import Values

_EARLY = 1e-6  # a time, or a share of one


def with_values(study: Study, values: Mapping[str, float | str]) -> Study:
    """The data stay those of the model as it is, so its fit is kept; only a value that a prior rests on enters it."""
    if not values:
        return study
    system = study.belief.all_named
    pinned: dict[str, float] = {}
    breadths: dict[str, int] = {}
    for written in sorted(values, key=lambda each: -each.count("[*]")):  # a value for one copy wins over that for all
        (value,) = in_units(study, written, [values[written]])
        names = value_names(system, written)
        for name in names:
            if breadths.get(name, math.inf) <= len(names):
                raise InputError(f"two of {listed(values)} name the same value")
            pinned[name], breadths[name] = value, len(names)
    owners = {name.rpartition(".")[0] for name in pinned}
    _warn_of_variants(study, [each for each in variants_of(system, owners) if each.name not in owners])
    if priors := {name: pinned[name] for name in feeding_priors(system, per_unit=False) & pinned.keys()}:
        if study.belief.learns:
            study.run.warn(f"a prior or a measurement rests on {listed(priors)}, so the data were fitted again")
        study = study.about(replace(system, pinned=priors)).with_data(study.belief.observations)
    system = replace(system, pinned=pinned)
    if system.document.get("dependencies"):  # another value in a table may let a trigger recover
        system = with_passing_triggers(system)
    changed = study.about(system)
    for name in system.nodes:
        changed.values.validate(name)
    warn_of_rescaling(study, changed.values)
    return replace(changed, is_changed=True)


def in_units(study: Study, name: str, values: Sequence[float | str]) -> list[float]:
    """Other values for one of the model's, in its unit of time."""
    system = study.belief.all_named
    name = value_names(system, name)[0]
    if system.time_unit is None and any(isinstance(each, str) for each in values):
        study.run.warn(TAKEN_AS_HOURS)
    return [value_in_units(system, name, each) for each in values]


def warn_of_rescaling(study: Study, changed: Values) -> None:
    if vectors := changed.doubtful_rescalings():
        study.run.warn(
            f"the entries of {listed(vectors)} sum to 1, so a change of one rescales the others. If they are no "
            "shares of a whole, make each a parameter of its own"
        )


def forced_chances(study: Study, forced: Evidence, time: float | None) -> dict[str, tuple[float, ...]]:
    """For each node, the chance that it is held in each of its states."""
    nodes = study.system.nodes
    events = [
        Event(name, (nodes[name].states.best,) if states == nodes[name].states.working else states)
        for name, states in forced.items()
    ]
    found = {}
    for (name, states), shares in zip(events, proportions(study, events, time), strict=True):
        held = dict(zip(states, shares.tolist(), strict=True))
        found[name] = tuple(held.get(state, 0.0) for state in range(len(nodes[name].states)))
    return found


def redesigned(
    study: Study, values: Mapping[str, float | str], force: Assignments, time: float | None
) -> tuple[Study, dict[str, float | str]]:
    """With what has changed. A node is forced to fail in the proportions that its states have at `time`."""
    forced, changed = read_forced(study, force), with_values(study, values)
    changes: dict[str, float | str] = {**changed.system.pinned, **Given(forced).named(study.system)}
    return with_held(changed, forced_chances(changed, forced, time)), changes


def read_forced(study: Study, force: Assignments) -> Evidence:
    forced, earlier = read_given(study, force)
    if earlier:
        raise InputError(f'"{earlier[0][0].node}" can only be forced for all time')
    variants = [each for each in variants_of(study.system, forced) if each.name not in forced]
    _warn_of_variants(study, [each for each in variants if not each.is_same_thing])
    return {**forced, **{each.name: forced[each.original] for each in variants if each.is_same_thing}}


def _warn_of_variants(study: Study, missed: Sequence[Variant]) -> None:
    if missed:
        study.run.warn(
            f"the change of {listed(dict.fromkeys(each.original for each in missed), 4)} does not reach "
            f"{listed((each.name for each in missed), 4)}. If it should, name each of those too"
        )


def with_held(study: Study, chances: Mapping[str, Sequence[float]]) -> Study:
    return replace(study.about(with_forced(study.system, chances)), is_changed=True) if chances else study


def proportions(study: Study, events: Sequence[Event], time: float | None) -> list[Floats]:
    """Of the states within each event, without evidence. Where it cannot hold yet, they are those of its onset."""
    found: list[Floats] = [np.ones(len(each.states)) / max(1, len(each.states)) for each in events]
    pending = [i for i, each in enumerate(events) if len(each.states) > 1]
    for when in _times_to_try(study, [events[i].node for i in pending], time):
        if not pending:
            break
        names = list(dict.fromkeys(events[i].node for i in pending))
        layout, (average,) = Layout(study.system, names), state_averages(study, names, {}, [when])
        means, unsettled = average.means, []
        study.run.log.has_sampled |= bool(average.draws)
        for i in pending:
            chances = layout.chances([Event(events[i].node, (state,)) for state in events[i].states], means)
            if chances.sum() > 0:
                found[i] = chances / chances.sum()
            else:
                unsettled.append(i)
        pending = unsettled
    return found


def _times_to_try(study: Study, names: Sequence[str], time: float | None) -> Iterator[float | None]:
    system = study.system
    if system.ageing.isdisjoint(names):
        yield time
    elif time is not None:
        yield from (time, time * (1 - _EARLY) or _EARLY)
    elif varying := [name for name in names if name in system.ageing and not system.has_constant_rates(name)]:
        raise Refusal.NO_TIME.error(f'the proportions of the failed states of "{varying[0]}" depend on time')
    else:
        yield _EARLY
