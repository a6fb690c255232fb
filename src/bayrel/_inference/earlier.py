"""Evidence from other times, as evidence on further nodes."""

from collections.abc import Sequence

from bayrel._errors import InputError, listed
from bayrel._inference.question import Evidence, Given, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._semantics.history import with_earlier
from bayrel._semantics.recovery import without_history
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System


def with_evidence_on_nodes(
    study: Study, given: Given, names: Sequence[str] = (), time: float | None = None, followed: bool = False
) -> tuple[Study, Evidence, list[str]]:
    """The study in which all evidence is on nodes; that evidence; and these nodes' names in it.

    With a `time`, the nodes and the present evidence are at that time, and the mission time is a later one.
    """
    if not given.earlier:
        return study, given.now, list(names)
    seen, evidence = list(given.earlier), dict(given.now)
    asked = []
    if time is not None:
        seen, evidence = seen + [(Event(*each), time) for each in given.now.items()], {}
        asked = [(name, time) for name in names]
    asked = [*((event.node, when) for event, when in seen), *asked]
    system, found = with_earlier(study.system, asked, followed)
    warn_of_missing_histories(study, [name for name, _ in asked])
    for (name, states), when in seen:
        then = found[name, when]
        evidence[then] = tuple(each for each in evidence.get(then, states) if each in states)
        if not evidence[then]:
            raise InputError(f'the evidence is impossible: "{name}" is given in two states')
    return study.about(system), evidence, [name if time is None else found[name, time] for name in names]


def warn_of_missing_histories(study: Study, names: Sequence[str]) -> None:
    if loose := without_history(study.system, names):
        study.run.warn(
            f"the model gives only the probabilities at each time for {listed(loose)}. "
            "A unit was taken to leave a state only as far as that state's probability falls"
        )


def timeless(question: Question) -> Given:
    """The evidence of a question that averages over time."""
    if ageing := [name for name in question.given.nodes if name in question.system.ageing]:
        raise Refusal.EVIDENCE_IN_AVERAGE.error(
            f'"{ageing[0]}" changes with time, so evidence on it holds for one instant'
        )
    return question.given


def dated(system: System, question: Question) -> Given:
    """Evidence with no time of its own is from the mission time."""
    given, time = question.given, question.time
    ageing = [Event(*each) for each in given.now.items() if each[0] in system.ageing]
    if not ageing:
        return given
    if len(question.times) > 1 or time is None:
        raise Refusal.UNDATED_EVIDENCE.error(
            f'for a question about all times, the evidence on "{ageing[0].node}" needs one time'
        )
    timeless = {name: states for name, states in given.now.items() if name not in system.ageing}
    return Given(timeless, (*given.earlier, *((event, time) for event in ageing)))
