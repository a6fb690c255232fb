"""Walk the paths of the event trees, and gather what each collects.

Rules, branches and linked trees can give exponentially many steps. So what a rule does is worked out once for each
state in which it is called, and paths that meet in one state go on as one.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from bayrel._errors import Place
from bayrel._formats.openpsa.basic_events import BasicEvents
from bayrel._formats.openpsa.event_trees import EventTrees, Start, way_of
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formula, Formulas, Settings, gate
from bayrel._formats.openpsa.operations import Value, folded
from bayrel._formats.openpsa.scopes import Definition, Scope
from bayrel._formats.openpsa.situations import Situation, Steps, Test, described
from bayrel._formats.xml_file import Element, parts
from bayrel._model.document import Fields, Text

_FEW = 16  # so many paths, factors or parts of a formula stay as they are; more are put together under a name


class _State(NamedTuple):
    """All that the rest of a path depends on."""

    situation: Situation
    in_tree: bool = False
    houses: Settings = frozenset()
    flavors: frozenset[tuple[str, Text]] = frozenset()  # of the tested basic events collected so far


class _Step(NamedTuple):
    instruction: Element
    scope: Scope
    inside: tuple[Element, ...] = ()  # the named parts that led here


class _Return(NamedTuple):
    """The end of a rule, with the path as it was at the call."""

    rule: Definition
    state: _State
    formula_count: int
    factor_count: int


class Path(NamedTuple):
    ahead: tuple[_Step | _Return, ...]
    state: _State
    route: tuple[int, ...] = ()  # the way taken at each fork
    formulas: tuple[Formula, ...] = ()
    factors: tuple[Value, ...] = ()
    sequence: Text | None = None
    end: Definition | None = None  # of that sequence
    ways: tuple[Test, ...] = ()  # the route, by its functional events and their states


def conjunction(formulas: Sequence[Formula], place: Place) -> Fields:
    return gate(place, **{"and": list(formulas)}) if formulas else gate(place, house=True)


class Walker:
    def __init__(
        self,
        trees: EventTrees,
        tests: frozenset[Test],
        formulas: Formulas,
        expressions: Expressions,
        basic_events: BasicEvents,
        steps: Steps,
    ) -> None:
        self._trees, self._tests, self._steps = trees, tests, steps
        self._formulas, self._expressions, self._basic_events = formulas, expressions, basic_events
        self._read: dict[Element, tuple[Formula, list[str]]] = {}
        self._effects: dict[tuple[Element, _State], Path] = {}
        self._met: set[Settings] = set()  # under which formulas were collected
        self._held: Settings = frozenset()  # left out of the formulas
        self.throughout: dict[str, Settings] = {}  # by start: those that hold for all that it collects

    def paths(self) -> Iterator[tuple[Start, list[Path]]]:
        """From each start, in the order in which they are written."""
        for start in self._trees.starts():
            yield start, self._from(start, frozenset())
            self.throughout[start.name] = frozenset.intersection(*self._met) if self._met else frozenset()

    def unset(self, start: Start, paths: Sequence[Path]) -> Sequence[Path]:
        """The same paths without the settings that hold `throughout`, which are left to the tree's `force`."""
        held = self.throughout[start.name]
        return self._from(start, held) if held else paths

    def _from(self, start: Start, held: Settings) -> list[Path]:
        _, tree, initiator, situation = start
        self._met, self._held, self._effects = set(), held, {}
        own: tuple[_Step, ...] = ()
        if initiator:
            frequency = ("parameter", "basic-event", "gate")
            own = tuple(_Step(part, initiator.scope) for part in parts(initiator.element) if part.tag not in frequency)
        first = Path((*own, _Step(tree.element, tree.scope)), _State(situation & self._tests))
        return sorted(self._walk(first), key=lambda path: path.route)

    def _walk(self, start: Path) -> Iterator[Path]:
        """Paths wait where they enter a branch or a tree, until the others have come as far."""
        waiting = [start]
        while waiting:
            pending, waiting = self._merged(waiting)[::-1], []
            last = None
            while pending:
                path = pending.pop()
                if not path.ahead:
                    if path.sequence is None:
                        assert last
                        raise last.scope.file.error("this path ends in no sequence", last.instruction)
                    yield path
                    continue
                step, path = path.ahead[0], path._replace(ahead=path.ahead[1:])
                if isinstance(step, _Return):
                    pending.append(self._returned(path, step))
                    continue
                last, following = step, self._taken(path, step)
                if step.instruction.tag in ("branch", "event-tree") and following[0].ahead:
                    waiting += following
                else:
                    pending += reversed(following)

    def _merged(self, paths: list[Path]) -> list[Path]:
        """Paths of formulas alone become their union, and paths that differ only in their factors become their sum."""
        meetings: dict[object, list[Path]] = {}
        for path in paths:
            ahead = tuple(step.instruction for step in path.ahead if isinstance(step, _Step))
            weighted = repr(path.formulas) if path.factors else None
            meetings.setdefault((ahead, path.state, path.sequence, weighted), []).append(path)
        merged = []
        for meeting in meetings.values():
            first = min(meeting, key=lambda path: path.route)
            step = first.ahead[0]
            assert isinstance(step, _Step)
            place = step.scope.file.place(step.instruction)
            ahead_of_all = [(each.instruction, each.scope) for each in first.ahead if isinstance(each, _Step)]
            # A later factor would make each path count on its own, and a union is not their sum.
            if len(meeting) <= _FEW or (not first.factors and self._trees.may_collect_expression(ahead_of_all)):
                merged += meeting
                continue
            forks = zip(*(path.ways for path in meeting), strict=False)
            first = first._replace(ways=tuple(ways[0] for ways in takewhile(lambda it: len(set(it)) == 1, forks)))
            if first.factors:
                total = folded("add", [folded("mul", path.factors) for path in meeting])
                merged.append(first._replace(factors=(self._expressions.short(total, place, "factor"),)))
            else:
                union = gate(place, **{"or": [conjunction(path.formulas, place) for path in meeting]})
                merged.append(first._replace(formulas=(self._formulas.shared(union, place),)))
        return merged

    def _taken(self, path: Path, step: _Step) -> list[Path]:
        element, scope, inside = step
        file, tag, state, expressions = scope.file, element.tag, path.state, self._expressions
        self._steps.take(1, file.place(element))
        expressions.situation = state.situation

        def then(content: list[Element]) -> Path:
            return path._replace(ahead=tuple(_Step(part, scope, inside) for part in content) + path.ahead)

        if tag in ("fork", "sequence", "branch", "event-tree"):  # a rule that does this has no effect to remember
            path = path._replace(ahead=tuple(each for each in path.ahead if isinstance(each, _Step)))
        if tag == "fork":
            ways = []
            for number, way in enumerate(parts(element)):
                if way.tag != "path":
                    raise file.unsupported(way)
                taken = way_of(way, scope)
                kept = {test for test in state.situation if test.event != taken.event or not test.state}
                situation = self._tests & {*kept, taken}
                onward = then(parts(way))._replace(route=(*path.route, number), ways=(*path.ways, taken))
                ways.append(onward._replace(state=state._replace(situation=situation)))
            if not ways:
                raise file.error("<fork> needs a <path>", element)
            return ways
        if tag == "define-event-tree":  # the start
            return [self._entered(path, self._trees.trees.find(file.attribute(element, "name"), scope), inside)]
        if tag in ("sequence", "branch", "rule", "event-tree"):
            if tag == "sequence":
                path = path._replace(sequence=file.attribute(element, "name"), end=self._trees.find(element, scope))
            return [self._entered(path, self._trees.find(element, scope), inside)]
        if tag in ("collect-formula", "collect-expression") and not state.in_tree:
            return [path]  # the initiator's frequency
        if tag == "collect-formula":
            return [self._collected(path, element, scope)]
        if tag == "collect-expression":
            factor = expressions.value(expressions.only(element, scope), scope, "factor")
            if (factor.known or 0) < 0:
                raise file.error(f"<collect-expression> is {factor.known:g}, but must not be negative", element)
            return [path._replace(factors=(*path.factors, expressions.short(factor, file.place(element), "factor")))]
        if tag == "set-house-event":
            if element.get("direction", "forward") != "forward":
                raise file.unsupported(element, " backwards")
            house = self._formulas.events.find(file.attribute(element, "name"), scope, "house-event").name
            houses = {**dict(state.houses), house: self._formulas.truth(expressions.only(element, scope), scope)}
            return [path._replace(state=state._replace(houses=frozenset(houses.items())))]
        if tag == "if" and len(content := parts(element)) in (2, 3):
            if (holds := expressions.value(content[0], scope, "condition").known) is None:
                raise file.unsupported(element, " with a condition that is uncertain or depends on time")
            return [then(content[1:2] if holds else content[2:])]
        if tag == "block":
            return [then(parts(element))]
        raise file.unsupported(element)

    def _entered(self, path: Path, defined: Definition, inside: tuple[Element, ...]) -> Path:
        name, kind, element, scope = defined
        if element in inside:
            raise scope.file.error(f'the {kind} "{element.get("name")}" leads back to itself', element)
        body = element
        if kind == "event tree":
            body, scope = element.find("initial-state"), scope._replace(path=(name,))
            if body is None:
                raise scope.file.error(f'the event tree "{name}" has no <initial-state>', element)
            path = path._replace(sequence=None, state=path.state._replace(in_tree=True))
        elif kind == "rule":
            if effect := self._effects.get((element, path.state)):
                formulas, factors = path.formulas + effect.formulas, path.factors + effect.factors
                return path._replace(state=effect.state, formulas=formulas, factors=factors)
            end = _Return(defined, path.state, len(path.formulas), len(path.factors))
            path = path._replace(ahead=(end, *path.ahead))
        return path._replace(ahead=tuple(_Step(part, scope, (*inside, element)) for part in parts(body)) + path.ahead)

    def _returned(self, path: Path, end: _Return) -> Path:
        place = end.rule.name.place
        formulas, factors = path.formulas[end.formula_count :], path.factors[end.factor_count :]
        if len(formulas) > _FEW:
            formulas = (self._formulas.shared(conjunction(formulas, place), place),)
        if len(factors) > _FEW:
            factors = (self._expressions.short(folded("mul", factors), place, "factor"),)
        self._effects[end.rule.element, end.state] = Path((), path.state, formulas=formulas, factors=factors)
        return path._replace(
            formulas=path.formulas[: end.formula_count] + formulas, factors=path.factors[: end.factor_count] + factors
        )

    def _collected(self, path: Path, element: Element, scope: Scope) -> Path:
        if element not in self._read:
            formula = self._formulas.read(self._expressions.only(element, scope), scope)
            if sum(1 for _ in element.iterdescendants()) > _FEW:
                formula = self._formulas.shared(formula, scope.file.place(element))
            self._read[element] = formula, self._basic_events.tested_below(formula)
        (formula, tested), state = self._read[element], path.state
        flavors, earlier = {event: self._basic_events.flavor(event) for event in tested}, dict(state.flavors)
        for event, flavor in flavors.items():
            if earlier.get(event, flavor) != flavor:
                raise scope.file.error(
                    f'this path has collected "{event}" before, when its tests of events gave it another probability. '
                    "One event cannot have two; give each use a basic event of its own",
                    element,
                )
        changed = {event: flavor for event, flavor in flavors.items() if flavor != event}
        self._met.add(state.houses)
        formula = self._formulas.under(formula, state.houses - self._held, changed, described(state.situation))
        return path._replace(
            formulas=(*path.formulas, formula), state=state._replace(flavors=state.flavors.union(flavors.items()))
        )
