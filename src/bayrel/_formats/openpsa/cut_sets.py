"""A gate's minimal cut sets, as gates again. They are sorted by which of some events they hold, never listed."""

from collections.abc import Collection, Mapping

from bayrel import _limits
from bayrel._budget import Budget
from bayrel._cutsets.events import EventLowering
from bayrel._cutsets.families import cut_sets_of
from bayrel._errors import LimitError
from bayrel._formats.openpsa.formulas import Formula, Formulas, gate
from bayrel._model.document import Text, text_at
from bayrel._semantics.build import build
from bayrel._values.values import Values

Pattern = frozenset[str]
_ALWAYS = -1  # the empty set, in place of a part's number


class CutSets:
    """`patterns` has, for each subset of the `watched` events, the rest of the sets that hold just that subset."""

    def __init__(self, top: Text, below: Collection[str], formulas: Formulas, watched: Collection[str]) -> None:
        self._top, self._formulas, budget = top, formulas, Budget()
        self._parts: list[str | tuple[str, int, int]] = []  # an event, or a gate of two earlier parts
        logic = {
            name: {"failure": 0.5} if own.keys() & {"failure", "life"} else own
            for name, own in formulas.nodes.items()
            if name in below
        }
        system = build({"nodes": logic}, top.place)
        lowering = EventLowering(Values(system), False, system.nodes[top].failure)
        (reference,) = lowering.lower([top], budget)
        family = cut_sets_of(lowering.graph, reference, budget)
        slots: list[dict[Pattern, int]] = [{}, {Pattern(): _ALWAYS}]
        for name in (lowering.events[source].name for source in family.sources):
            slots.append({Pattern([name]): _ALWAYS} if name in watched else {Pattern(): self._part(name)})
        work = 0
        for a, b, c, d in family.circuit.operations.tolist():
            slots.append(found := dict[Pattern, int]())
            for left, right in ((slots[a], slots[b]), (slots[c], slots[d])):
                if (work := work + len(left) * len(right)) > _limits.REWRITTEN_CUT_SETS:
                    cause = f'the cut sets of "{top}" are too many to rewrite; write its substitutions with no <source>'
                    raise LimitError(cause, top.place)
                for pattern, part in (
                    (p | q, self._joined("and", x, y)) for p, x in left.items() for q, y in right.items()
                ):
                    found[pattern] = self._joined("or", found[pattern], part) if pattern in found else part
        self.patterns = slots[int(family.circuit.outputs[0])]

    def _part(self, part: str | tuple[str, int, int]) -> int:
        self._parts.append(part)
        return len(self._parts) - 1

    def _joined(self, form: str, first: int, second: int) -> int:
        if _ALWAYS in (first, second):
            return max(first, second) if form == "and" else _ALWAYS
        return self._part((form, first, second))

    def union(self, instead: Mapping[Pattern, Pattern | None]) -> Formula:
        """With other events in place of each pattern. None drops its sets."""
        place, names = self._top.place, list[Text]()
        for part in self._parts:
            if isinstance(part, str):
                names.append(text_at(part, place))
            else:
                own = gate(place, **{part[0]: [names[part[1]], names[part[2]]]})
                names.append(self._formulas.add(f"{self._top} cut sets {len(names)}", own, place))
        terms = []
        for pattern, rest in self.patterns.items():
            if (events := instead[pattern]) is not None:
                inputs = [text_at(each, place) for each in sorted(events)] + ([] if rest == _ALWAYS else [names[rest]])
                terms.append(gate(place, **{"and": inputs}) if inputs else gate(place, house=True))
        return gate(place, **{"or": terms}) if terms else gate(place, house=False)
