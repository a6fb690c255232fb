"""Inspection gates, as DFTCalc defines them.

An input that fails, or that leaves its phase number `interval`, is noticed. The next inspection then has all of the
gate's basic events repaired: at once, or at their `repair` rates. Under an inspection, no repair starts by itself.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bayrel import _limits
from bayrel._errors import InputError, LimitError, listed
from bayrel._formats.notes import Notes
from bayrel._model.document import Fields, Items, Text, text_at
from bayrel._model.ordering import strong_components

_APART = (
    "read as tested one by one. DFTCalc also starts a repair of those that work whenever another has failed, which "
    "mends a failure during that repair sooner"
)
_AS_CHAIN = "inspections at random times tie their inputs into one Markov node, under the gate's name"


class Inspection(NamedTuple):
    """With `phases`, the time between two is so many stages of the rate `pace`. With none, `pace` is that time."""

    name: Text
    phases: int
    pace: Text
    inputs: Sequence[Text]


class Wear(NamedTuple):
    """A basic event of so many phases, each of the same `rate`. It is noticed once it has passed `noticed` of them."""

    rate: Text
    phases: int
    noticed: int
    repair: Text | None


class _State(NamedTuple):
    stages: tuple[int, ...]  # of each inspection
    alerted: frozenset[int]
    passed: tuple[int, ...]  # the phases that each event has passed
    in_repair: frozenset[int]


def inspect(
    inspections: Mapping[str, Inspection], wear: Mapping[str, Wear], nodes: Fields, dependents: set[str], notes: Notes
) -> None:
    links: dict[str, list[str]] = {}
    for name, inspection in inspections.items():
        for each in inspection.inputs:
            if each not in nodes:
                raise InputError(f'"{name}" inspects "{each}", which is no gate or basic event', each.place)
            if each in wear:
                links.setdefault(name, []).append(each)
                links.setdefault(each, []).append(name)
            elif not _inputs(nodes[each]):
                raise InputError(f'"{name}" inspects "{each}", which needs "lambda" for that', each.place)
    groups: dict[object, list[str]] = {}
    for name, group in strong_components(links).items():
        groups.setdefault(group, []).append(name)
    for names in map(set, groups.values()):
        own = [each for name, each in inspections.items() if name in names]
        events = list(dict.fromkeys(name for each in own for name in each.inputs if name in wear))
        if all(each.phases for each in own):
            _as_chain(own, events, wear, nodes, dependents, notes)
        elif own[1:]:
            cause = f"{listed(each.name for each in own)} inspect the same event, and not all at random times"
            raise InputError(f"{cause}. Give each event one inspection with a period", own[1].name.place)
        else:
            _as_tests(own[0], events, wear, nodes, notes)


def _inputs(fields: Fields) -> list[Text]:
    return [name for value in fields.values() if isinstance(value, Items) for name in value]


def _is_alerted_from_outside(inspection: Inspection, nodes: Fields) -> bool:
    """Whether a gate among its inputs can fail while none of its basic events has."""
    met = list(inspection.inputs)
    for name in met:  # grows
        met += [each for each in dict.fromkeys(_inputs(nodes.get(name, Fields()))) if each not in met]
    return any(not _inputs(nodes.get(name, Fields())) for name in met[len(inspection.inputs) :])


def _as_tests(
    inspection: Inspection, events: list[Text], wear: Mapping[str, Wear], nodes: Fields, notes: Notes
) -> None:
    is_alone = len(events) == 1 and not _is_alerted_from_outside(inspection, nodes)
    for name in events:
        _, phases, noticed, repair = wear[name]
        if phases == 1 or (is_alone and noticed == phases):
            nodes[name]["test_interval"] = inspection.pace
            if repair and not is_alone:
                notes.add(_APART, name)
        elif noticed == 1 and not repair:  # either it is in its first phase, which has no age, or it is put there
            nodes[name]["replace_every"] = inspection.pace
        else:
            rate = 20 / float(inspection.pace)
            raise InputError(
                f'"{inspection.name}" would repair "{name}" in some of its phases and leave it in others, which a test '
                f"with a fixed period cannot. Write the period as stages, as in 20insp{rate:.6g}",
                inspection.name.place,
            )


def _as_chain(
    inspections: list[Inspection],
    events: list[Text],
    wear: Mapping[str, Wear],
    nodes: Fields,
    dependents: set[str],
    notes: Notes,
) -> None:
    title = inspections[0].name
    for each in inspections:
        if _is_alerted_from_outside(each, nodes):
            cause = "inspects at random times a gate that rests on events which it does not repair. List those too"
            raise InputError(f'"{each.name}" {cause}', each.name.place)
    dormancies = [nodes[name]["dormancy"] for name in events if "dormancy" in nodes[name]]
    for name in events:
        if name in dependents or float(nodes[name].get("dormancy", 1)) != 1:
            cause = f'inspects at random times, so "{name}" can be no dependent, and in a spare gate it needs dorm=1'
            raise InputError(
                f'"{title}" {cause}. An inspection with a period, as in insp100, has no such limit', name.place
            )
    chain = _Chain(inspections, events, [wear[name] for name in events])
    names = {state: chain.name(state) for state in chain.rates}
    transitions = [
        {"from": names[state], "to": names[target], "rate": text_at(" + ".join(rates), title.place)}
        for state, moves in chain.rates.items()
        for target, rates in moves.items()
    ]
    nodes[title] = Fields(states=list(names.values()), ordered=False, transitions=transitions)
    nodes[title].update({"dormancy": 1} if dormancies else {})
    for index, name in enumerate(events):
        failed = (names[state] for state in names if state.passed[index] == wear[name].phases)
        inputs = [text_at(f"{title}={state}", name.place) for state in failed]
        nodes[name] = Fields({"or": inputs}) if inputs else Fields(house=False)
    notes.add(_AS_CHAIN, title)


class _Chain:
    def __init__(self, inspections: list[Inspection], events: list[Text], wear: list[Wear]) -> None:
        self._inspections, self._events, self._wear = inspections, events, wear
        self._served = [[i for i, name in enumerate(events) if name in each.inputs] for each in inspections]
        self.rates: dict[_State, dict[_State, list[str]]] = {}
        pending = [_State((0,) * len(inspections), frozenset(), (0,) * len(events), frozenset())]
        self.rates[pending[0]] = {}
        for state in pending:  # grows
            for target, rate in self._moves(state):
                if target != state and rate != "0":
                    self.rates[state].setdefault(target, []).append(rate)
                    if target not in self.rates:
                        self.rates[target] = {}
                        pending.append(target)
            if len(pending) > _limits.JOINT_OUTCOMES:
                raise LimitError(
                    f'"{inspections[0].name}" inspects at random times, which ties its inputs into more than '
                    f"{_limits.JOINT_OUTCOMES:,} states. Give it a period, as in insp100, or fewer inputs",
                    inspections[0].name.place,
                )

    def name(self, state: _State) -> str:
        words = [
            f"{each.name} stage {stage + 1}" + " alerted" * (i in state.alerted)
            for i, (each, stage) in enumerate(zip(self._inspections, state.stages, strict=True))
        ]
        for i, (name, passed) in enumerate(zip(self._events, state.passed, strict=True)):
            if passed or i in state.in_repair:
                phase = "failed" if passed == self._wear[i].phases else f"phase {passed + 1}"
                words.append(f"{name} {phase}" + " in repair" * (i in state.in_repair))
        return "; ".join(words)

    def _moves(self, state: _State) -> Iterator[tuple[_State, Text]]:
        stages, alerted, passed, in_repair = state
        for i, (rate, phases, noticed, repair) in enumerate(self._wear):
            if passed[i] < phases:
                watching = (j for j, own in enumerate(self._served) if i in own and passed[i] + 1 in (noticed, phases))
                yield state._replace(alerted=alerted.union(watching), passed=_with(passed, [i], passed[i] + 1)), rate
            if repair and i in in_repair:
                yield state._replace(passed=_with(passed, [i], 0), in_repair=in_repair - {i}), repair
        for j, inspection in enumerate(self._inspections):
            moved = state._replace(stages=_with(stages, [j], (stages[j] + 1) % inspection.phases))
            if j in alerted and not moved.stages[j]:
                slow = {i for i in self._served[j] if self._wear[i].repair}
                mended = _with(passed, [i for i in self._served[j] if i not in slow], 0)
                moved = _State(moved.stages, alerted - {j}, mended, in_repair | slow)
            yield moved, inspection.pace


def _with(values: tuple[int, ...], positions: Sequence[int], value: int) -> tuple[int, ...]:
    return tuple(value if i in positions else each for i, each in enumerate(values))
