"""What all parts of a machine's lowering share: its cells, clocks and appointments in the making."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum, auto
from typing import Any

from bayrel._compiler.graph import TRUE, Kind, Steps, Vertex
from bayrel._compiler.lowering import Lowering
from bayrel._compiler.recipes import Recipes
from bayrel._dynamics import machine as kinds
from bayrel._dynamics.machine import Cell, Clock, Op
from bayrel._model.nodes import Component
from bayrel._values.values import Schedule, Values

Pace = tuple[int, tuple[int, ...]]  # a reference, and for each of its states the parameter that scales the speed


class Turn(IntEnum):
    """The order of appointments at one instant. What comes back does so before anything goes down for its test."""

    TEST_ENDS = auto()
    REPLACEMENT = auto()
    TEST = auto()
    TEST_BEGINS = auto()
    LONG_TEST = auto()
    SNAPSHOT = auto()
    PHASE = auto()


class CellLowering(Lowering):
    """The static rules lower as ever. The other cells are placed in the graph, and filled in once all are known."""

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.recipes = Recipes(values)
        self.owners: dict[int, str] = {}  # the node of each cell that has clocks
        self._cells: dict[int, Cell] = {}
        self._ageing: list[tuple[Clock, list[Pace]]] = []  # their speeds are known only at the end
        self._repairs: list[Clock] = []
        self._appointments: dict[tuple[Turn, int, Schedule], list[Op]] = {}
        self._later: list[Callable[[], None]] = []

    def _appoint(self, turn: Turn, schedule: Schedule, ops: Iterable[Op], again: int = 0) -> None:
        self._appointments.setdefault((turn, again, schedule), []).extend(ops)

    def _ages(self, name: str, clock: Clock, paces: Sequence[Pace] = ()) -> None:
        self.owners[clock.op[0]] = name
        self._ageing.append((clock, list(paces)))

    def _place(self, kind: int, size: int = 2, arguments: Sequence[int] = (), table: Sequence[int] = ()) -> int:
        reference = self.graph.add(Vertex(Kind.CHANCE, (), size, -1 - len(self._cells)))
        self._cells[reference >> 1] = Cell(kind, tuple(arguments), tuple(table))
        return reference

    def _fill(self, reference: int, **parts: Any) -> None:
        self._cells[reference >> 1] = self._cells[reference >> 1]._replace(**parts)

    def _at_start(self, reference: int) -> int:
        return reference if reference <= TRUE else self._place(kinds.SELECT, 2, [reference], (2, 1, 0, 0, 1))

    def _where(self, reference: int, holds: Callable[[int], bool]) -> int:
        return self.graph.steps([reference], Steps([[[*map(holds, range(self.graph.size(reference)))]]], 2))

    def _triggers(self, rule: Component) -> list[int]:
        found = []
        for event, follows, _ in rule.causes + rule.followed:
            found.append(self._place(kinds.DELAY) if follows else self.event(event))
            if follows:
                self._later.append(lambda cell=found[-1], event=event: self._fill(cell, arguments=(self.event(event),)))  # type: ignore[misc]
        return found
