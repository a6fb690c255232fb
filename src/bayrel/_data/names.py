"""The model's nodes and states, as a table names them."""

from collections.abc import Sequence
from functools import cached_property

from bayrel._data.columns import Columns, refuse_totals
from bayrel._data.observations import Assignment
from bayrel._data.sheet import Row, Table, heading_key, is_missing, looks_numeric, word_key
from bayrel._errors import InputError, Place, listed
from bayrel._model.copies import matching
from bayrel._model.document import split_assignment
from bayrel._model.nodes import Event, lives_of
from bayrel._model.states import StateSet
from bayrel._semantics.system import System


class Names:
    """Finds a node whatever the letter case and the spaces, unless that leaves a doubt."""

    def __init__(self, system: System, pools: bool = False) -> None:
        """If it `pools`, `Disk[*]` is a name too."""
        self.system, self._pools = system, pools
        self._matches: dict[str, list[str]] = {}
        self._alike: set[str] = set()

    @cached_property
    def _loose(self) -> dict[str, str | None]:
        loose: dict[str, str | None] = {}
        for name in self.system.named:
            loose[heading_key(name)] = None if heading_key(name) in loose else name
        return loose

    def find(self, written: str) -> str | None:
        """For `Disk[*]`, the first of the copies."""
        if written in self.system.nodes:
            return written
        return self._loose.get(heading_key(written)) or next(iter(self._copies(written)), None)

    def every(self, written: str) -> list[str]:
        """The one node of that name, or all the copies."""
        return self._copies(written) or [*filter(None, [self.find(written)])]

    def _copies(self, written: str) -> list[str]:
        if "[*]" not in written or written in self.system.nodes or not self._pools:
            return []
        if written not in self._matches:
            loose = (self._loose.get(each) for each in matching(heading_key(written), self._loose))
            exact = [name for name in matching(written, self.system.nodes) if name in self.system.nodes]
            self._matches[written] = exact or [*filter(None, loose)]
        return self._matches[written]

    def _pooled(self, written: str, place: Place) -> str | None:
        """Tests of the copies, taken together, count as tests of the first."""
        copies = self._copies(written)
        if copies and written not in self._alike:
            from bayrel._semantics.copies import are_exchangeable

            if not are_exchangeable(self.system, copies):
                cause = (
                    f'the data of "{written}" cannot be pooled, since the copies differ. If they are uncertain, let '
                    f'all name one parameter; or give the rows of each, as for "{copies[0]}"'
                )
                raise InputError(cause, place)
            self._alike.add(written)
        return self.find(written)

    def initiator(self, written: str) -> str | None:
        """A row of exposure may name one, unless a node has that very name."""
        if written in self.system.nodes or written in self.system.initiators:
            return written if written in self.system.initiators else None
        return next((name for name in self.system.initiators if heading_key(name) == heading_key(written)), None)

    def is_known(self, written: str) -> bool:
        """Whether it names a node or a state."""
        nodes = self.system.nodes
        return bool(self.find(written) or self.initiator(written)) or any(
            nodes[name].states.find(written) is not None for name in nodes
        )

    def node(self, written: str, place: Place) -> str:
        if not self.find(written) and self.initiator(written):
            raise InputError(f'"{written}" is an event tree, whose data are "failures" in an "exposure"', place)
        return self._pooled(written, place) or self.system.node(written, place).name

    def states(self, name: str, written: str, place: Place) -> StateSet:
        states = self.system.nodes[name].states
        return states.select(written) or states.select(word_key(written)) or self.system.states(name, written, place)

    def assignment(self, written: str, place: Place) -> Assignment:
        given: dict[str, StateSet] = {}
        for part in filter(None, map(str.strip, written.split(";"))):
            name, state = split_assignment(part, self.system.nodes)
            if state is None:
                raise InputError(f'"{part}" must be written NODE=STATE', place)
            for each in self._copies(name) or [self.node(name, place)]:
                if given.setdefault(each, self.states(each, state, place)) != self.states(each, state, place):
                    raise InputError(f'"{each}" is given in two states', place)
        return tuple(Event(*each) for each in sorted(given.items()))

    def in_cell(self, table: Table, row: Row, column: int) -> str:
        if name := self._pooled(row.cells[column], table.place(row)):
            return name
        refuse_totals(table, [row])
        if is_missing(row.cells[column]):
            raise table.missing(row, column, "a node")
        return self.node(row.cells[column], table.place(row))

    def failure_in_cell(self, table: Table, row: Row, column: int) -> Event:
        """A node's failure, or with NODE=MODE, one of its modes."""
        if initiator := self.initiator(row.cells[column]):
            return Event(initiator, ())
        name, mode = split_assignment(row.cells[column], self.system.nodes)
        if mode is None or self.find(row.cells[column]):
            return self.system.nodes[self.in_cell(table, row, column)].failure
        name = self.node(name, table.place(row))
        return Event(name, self.states(name, mode, table.place(row)))

    def has_modes(self, name: str) -> bool:
        return name in self.system.components and len(lives_of(self.system.components[name].law)) > 1

    def mode_in_cell(self, name: str, table: Table, row: Row, column: int) -> int | None:
        states, cell = self.system.nodes[name].states, row.cells[column]
        if not self.has_modes(name) or (is_missing(cell) and states.find(cell) is None):
            return None
        if (mode := states.find(cell)) is None or mode not in states.failed:
            raise table.error(row, column, f'is no failure mode of "{name}" ({listed(states.failed_names)})')
        return mode

    def find_column(self, columns: Columns) -> None:
        """With no column "node", one that holds the names of nodes serves, whatever its heading."""
        if "node" in columns.roles:
            return
        for column in range(len(columns.keys)):
            if column not in columns.used and any(
                self.find(cell) or self.initiator(cell) or self._copies(f"{cell}[*]")
                for cell in columns.cells(column)
                if not looks_numeric(cell)
            ):
                columns.take("node", column)
                return


def only_node(possible: Sequence[str], kind: str, place: Place) -> str:
    """The node of a table that names none."""
    if not possible:
        raise InputError(f'the table has no column "node", and no node of the model can have such {kind}', place)
    if len(possible) > 1:
        how = f'Or name one under "data" in the model: {{file: .., node: {possible[0]}}}'
        raise InputError(
            f'the table needs a column "node", since its {kind} could be of {listed(possible)}. {how}', place
        )
    return possible[0]
