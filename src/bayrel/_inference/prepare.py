"""Check a query against the model and the needs of a command. All commands get their refusals and cautions here."""

import re
from dataclasses import replace

from bayrel._errors import InputError, listed
from bayrel._inference.earlier import with_evidence_on_nodes
from bayrel._inference.instants import is_due, schedules_of
from bayrel._inference.question import Assignments, Given, Query, Question
from bayrel._inference.study import Study
from bayrel._model.document import split_assignment
from bayrel._model.nodes import Event
from bayrel._model.states import StateSet
from bayrel._model.units import Units
from bayrel._records import record
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System

TAKEN_AS_HOURS = 'the model has no "time_unit", so its times and rates were taken to be in hours'


@record
class Needs:
    """What a command needs of the model and of the query."""

    one_top: bool = False
    failure: bool = False  # one top, whose failure is known
    unseen_top: bool = False  # with no evidence on it
    one_time: bool = False  # and no evidence from later. All evidence is then put on nodes
    one_demand: bool = True
    one_prior: bool = True
    uncertainty: bool = False  # a prior on some parameter of the fleet
    no_noise: bool = False  # so it cannot use a simulation
    gives_chances: bool = True  # at the times asked; if not, the cautions about tops and instants are idle


def prepare(study: Study, query: Query, needs: Needs) -> tuple[Study, Question]:
    if needs.no_noise and study.system.has_fixed_repairs:
        study = study.under(study.run.with_mean_repairs())
    system = study.system
    if needs.one_time and len(query.times) > 1:
        raise InputError("this command takes one time")
    if needs.one_demand and len(query.demands) > 1:
        raise InputError("this command takes one demand")
    tops, top_event = _tops(system, query)
    nodes = tuple(system.node(name).name for name in system.each(query.nodes))
    units = Units(system.time_unit)
    times = tuple(_time(each, units) for each in query.times) or (system.time,)
    given = read_given(study, query.given, units)
    if units.time_unit != system.time_unit:
        study.run.warn(TAKEN_AS_HOURS)
    question = Question(system, tops, nodes, times, given, query.demands, top_event)
    _refuse(study, question, needs)
    if needs.gives_chances:
        _caution(study, question, query)
    if needs.one_time and question.given.earlier:
        study, evidence, _ = with_evidence_on_nodes(study, question.given)
        question = replace(question, system=study.system, given=Given(evidence))
    return study, question


def _time(written: float | str, units: Units) -> float:
    time = units.argument(written, 1, "a time")
    if time < 0:
        raise InputError(f"a time cannot be negative, and {time:g} is")
    return time


def _tops(system: System, query: Query) -> tuple[tuple[str, ...], Event | None]:
    tops, top_event = system.tops, None
    if query.top is not None:
        is_whole = query.top in system.nodes or query.top in system.sequences
        name, state = (query.top, None) if is_whole else split_assignment(str(query.top), system.nodes)
        tops = (system.node(name).name,)
        top_event = None if state is None else Event(name, system.states(name, state))
    if not query.demands:
        return tops, top_event
    performers = [name for name in tops if system.nodes[name].states.levels]
    if len(performers) != 1:
        raise Refusal.NO_LEVELS.error("--demand needs one top whose states are performance levels", system.place)
    return tops, top_event or Event(performers[0], system.nodes[performers[0]].states.below(query.demands[0]))


def read_given(study: Study, written: Assignments, units: Units | None = None) -> Given:
    system = study.system
    now: dict[str, StateSet] = {}
    earlier = []
    pairs = (system.assignment(each) if isinstance(each, str) else each for each in written)
    for name, state in ((name, state) for pattern, state in pairs for name in system.each([pattern])):
        start, at, time = str(state).rpartition("@")
        if at and system.node(name).states.find(state) is None:
            if not re.match(r"\s*\+?[0-9.]", time):
                raise InputError(f'"{name}={state}" must be written NODE=STATE@TIME, with a time of 0 or more')
            earlier.append((Event(name, _states(study, name, start)), _time(time, units or Units(system.time_unit))))
            continue
        states = _states(study, name, state)
        now[name] = tuple(each for each in now.get(name, states) if each in states)
        if not now[name]:
            raise InputError(f'"{name}" is given in two states')
    return Given(now, tuple(earlier))


def _states(study: Study, name: str, written: object) -> StateSet:
    found, states = study.system.states(name, written), study.system.nodes[name].states
    if states.declared and found != states.failed and str(written).strip().casefold() == "failed":
        study.run.warn(f'"{name}=failed" was taken as that one state, though it fails in {listed(states.failed_names)}')
    return found


def _refuse(study: Study, question: Question, needs: Needs) -> None:
    system, top = study.system, question.top
    if needs.one_prior:
        refuse_imprecise(study)
    if (needs.one_top or needs.failure) and len(question.tops) > 1:
        raise Refusal.SEVERAL_TOPS.error(f"the model has several tops ({listed(question.tops)})", system.place)
    if needs.failure and not question.has_failure(top):
        cause = f'the states of "{top}" have no order, so its failure is not known'
        raise Refusal.NO_FAILURE.error(cause, system.place)
    if needs.unseen_top and top in question.evidence:
        raise Refusal.TOP_GIVEN.error(f'"{top}" is the top, so it cannot be given: importance is about its chance')
    if needs.uncertainty and system.own:
        raise InputError("tests are planned for the fleet, not for one unit; leave --at unit out")
    if needs.uncertainty and not is_uncertain(study):
        cause = "no parameter of the fleet is uncertain, so no test can teach anything"
        raise Refusal.NOTHING_UNCERTAIN.error(cause, system.place)
    latest, time = question.given.latest, question.time
    if needs.one_time and time is not None and time < latest:
        raise Refusal.LATER_EVIDENCE.error(
            f"the evidence from time {latest:g} is later than the mission time, {time:g}"
        )


def refuse_imprecise(study: Study) -> None:
    for name in study.values.imprecise:
        cause = f'"{name}" is an imprecise prior, which gives no single answer'
        raise Refusal.IMPRECISE.error(cause, study.system.parameters[name].place)


def is_uncertain(study: Study) -> bool:
    """Whether any parameter of the fleet is, or of a unit in the data."""
    units = (row.context.unit for row in study.belief.observations.counts)
    return any(not latent.parameter.per_unit for latent in study.values.latents) or any(units)


def _caution(study: Study, question: Question, query: Query) -> None:
    system, tops = study.system, question.tops
    loose = [name for name in tops if not system.nodes[name].parents and system.nodes[name].states.ordered]
    is_chosen = query.top is not None or system.document.get("top") or system.sequences or system.event_trees
    if not is_chosen and 0 < len(loose) < len(tops):
        study.run.warn(f'no gate uses {listed(loose)}. If that is meant, name the system with "top:"')
    # A mission time of a year and monthly tests would otherwise flatter a system in silence.
    times = [*question.times, *(time for _, time in question.given.earlier)]
    schedules = schedules_of(study.values, [*tops, *question.nodes, *question.given.nodes])
    if due := dict.fromkeys(name for name, each in schedules if any(is_due(each, time) for time in times)):
        study.run.warn(
            f"a test or a replacement of {listed(due, 4)} falls on a time asked for. The "
            "value is the one just after, which is the best"
        )
