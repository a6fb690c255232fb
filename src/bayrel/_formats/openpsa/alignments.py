"""Alignments. Each becomes a node whose states are its phases, with their shares of the time as probabilities."""

from bayrel._errors import listed
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formulas, gate
from bayrel._formats.openpsa.scopes import Definition, Names
from bayrel._formats.xml_file import parts
from bayrel._model.document import Fields, Text, text_at
from bayrel._model.expressions import NUMERAL

_ROUNDING = 1e-4  # of the sum of the fractions, as in SCRAM


def align(alignments: Names, formulas: Formulas, warnings: list[str]) -> None:
    """A house event becomes a gate over the phases that give it its other value."""
    switching: dict[str, list[Text]] = {}
    for alignment in alignments.all.values():
        phases = _phases(alignment, formulas)
        total = sum(fraction for fraction, _ in phases.values())
        if abs(total - 1) > _ROUNDING:
            cause = f'the time fractions of "{alignment.name}" sum to {total:.10g}, not 1'
            raise alignment.scope.file.error(cause, alignment.element)
        fractions = [fraction / total for fraction, _ in phases.values()]
        node = Fields(states=list(phases), ordered=False, probabilities=fractions)
        name = formulas.add(alignment.name, node, alignment.name.place)
        for phase, (_, houses) in phases.items():
            for house in (house for house, value in houses.items() if value != formulas.nodes[house]["house"]):
                switching.setdefault(house, []).append(text_at(f"{name}={phase}", phase.place))
        warnings.append(
            f'{name.place}: results are averaged over the phases of "{name}" by their time fractions. For one phase, '
            f"as SCRAM gives it, add --given {name}={next(iter(phases))} and multiply the mission time by its fraction"
        )
    for house, states in switching.items():
        own, switched = formulas.nodes[house], gate(states[0].place, **{"or": states})
        own.update({"not": switched} if own.pop("house") else switched)
    if len(names := list(alignments.all.values())) > 1:
        warnings.append(
            f"{names[1].name.place}: the plant was taken to be in a phase of each of {listed(alignments.all)} at once, "
            "independently. SCRAM takes one alignment at a time, and leaves out the others"
        )


def _phases(alignment: Definition, formulas: Formulas) -> dict[Text, tuple[float, dict[str, bool]]]:
    """Each with its fraction, and the house events that it sets."""
    scope, file, phases = alignment.scope, alignment.scope.file, dict[Text, tuple[float, dict[str, bool]]]()
    for phase in parts(alignment.element):
        if phase.tag != "define-phase":
            raise file.unsupported(phase)
        name, fraction, houses = file.attribute(phase, "name"), file.attribute(phase, "time-fraction"), {}
        if name in phases:
            raise file.error(f'"{alignment.name}" has two phases named "{name}"', phase)
        if not NUMERAL.fullmatch(fraction) or not 0 <= float(fraction) <= 1:
            raise file.error(f'the time fraction of "{name}" must lie between 0 and 1, not "{fraction}"', phase)
        for setting in parts(phase):
            if setting.tag != "set-house-event":
                raise file.unsupported(setting, " in a phase, which can only set house events")
            house = formulas.events.find(file.attribute(setting, "name"), scope, "house-event").name
            houses[str(house)] = formulas.truth(Expressions.only(setting, scope), scope)
        phases[name] = float(fraction), houses
    return phases
