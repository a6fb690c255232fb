"""Find the parts of a machine that are alike, so that states which differ only in which is which count once."""

from collections import Counter

from bayrel._dynamics.machine import AND, LEAF, SPARE, STEPS, VOTE, Cell, Machine, Twins

_MOST_CELLS = 3000  # the search is quadratic


def twins_of(machine: Machine) -> list[Twins]:
    """Inner ones come first."""
    if len(machine.cells) > _MOST_CELLS:
        return []
    finder = _Finder(machine)
    found = []
    for index, cell in enumerate(machine.cells):
        if cell.kind == SPARE:
            found += finder.waiting_spares(index, cell)
        elif len(cell.arguments) > 1 and (cell.kind in (AND, VOTE) or _counts(cell)):
            found += finder.inputs(index, cell)
    return found


def orbits_of(machine: Machine) -> list[list[int]]:
    """For each cell, all those with which it may have changed places."""
    orbits = [[index] for index in range(len(machine.cells))]
    for twins in twins_of(machine):
        for cells in zip(*twins.blocks, strict=True):
            joined = sorted({each for cell in cells for each in orbits[cell]})
            for cell in joined:
                orbits[cell] = joined
    return orbits


def counting_table(count: int) -> tuple[int, ...]:
    """Of a cell that counts its arguments. They all share one table."""
    return (*(2 * count, 2) * count, *(total + more for total in range(count) for more in (0, 1)))


def _counts(cell: Cell) -> bool:
    return cell.kind == STEPS and cell.table == counting_table(len(cell.arguments))


class _Finder:
    def __init__(self, machine: Machine) -> None:
        self._cells, self._roots = machine.cells, [each >> 1 for each in (machine.forbidden, *machine.watched)]
        self._uses = Counter(each >> 1 for cell in machine.cells for each in cell.arguments + cell.others)
        self._uses.update(self._roots)
        # What happens to each cell. Ages would have to change places too, so a cell that wears out is unique.
        self._events: list[list[object]] = [[] for _ in machine.cells]
        for (index, *change), law, speeds, _ in machine.clocks:
            is_ageless = law.family == "exponential" or law.is_instant
            self._events[index].append((*change, law, speeds) if is_ageless else index)
        for index in machine.counted:
            self._events[index].append("counted")
        for number, appointment in enumerate(machine.appointments):
            for index, *change in appointment.ops:
                self._events[index].append((number, *change))

    def inputs(self, index: int, gate: Cell) -> list[Twins]:
        looks = Counter((each & 1, self._cells[each >> 1].kind) for each in gate.arguments)
        if max(looks.values()) < 2:
            return []
        reached = [self._reached([each >> 1], index) for each in gate.arguments]
        owners = Counter(cell for each in (*reached, self._reached(self._roots, index)) for cell in each)
        alike: dict[object, list[tuple[int, ...]]] = {}
        for argument, cells in zip(gate.arguments, reached, strict=True):
            block = {cell: i for i, cell in enumerate(cell for cell in cells if owners[cell] == 1)}
            if argument >> 1 in block:
                alike.setdefault((argument & 1, *(self._shape(cell, block) for cell in block)), []).append(tuple(block))
        return [Twins(tuple(blocks)) for blocks in alike.values() if len(blocks) > 1]

    def waiting_spares(self, index: int, group: Cell) -> list[Twins]:
        spares = [each >> 1 for each in group.arguments[1:]]
        plain = all(self._cells[each].kind == LEAF and self._uses[each] == 1 for each in spares)
        looks = {(self._cells[each][:3], *self._events[each]) for each in spares}
        if len(spares) < 2 or not plain or len(looks) > 1 or group.others or not group.table[0]:
            return []
        reached = [self._reached([each], index) for each in spares]
        owners = Counter(cell for each in reached for cell in each)
        blocks = tuple(tuple(cell for cell in each if owners[cell] == 1) for each in reached)
        # Their turns differ, so a spare may carry no state but its own: no earlier phase, and no part that it awaits.
        if any(self._cells[cell].arguments != (2 * index,) for block in blocks for cell in block[1:]):
            return []
        paces = {tuple(each >> 1 in block or (each,) for each in self._cells[block[0]].others) for block in blocks}
        return [Twins(blocks, index)] if len(paces) == 1 else []

    def _reached(self, starts: list[int], barrier: int) -> list[int]:
        met = [start for start in dict.fromkeys(starts) if start != barrier]
        seen = {barrier, *met}
        for index in met:  # grows
            for each in self._cells[index].arguments + self._cells[index].others:
                if each >> 1 not in seen:
                    seen.add(each >> 1)
                    met.append(each >> 1)
        return met

    def _shape(self, index: int, block: dict[int, int]) -> object:
        kind, arguments, table, others = self._cells[index]
        links = tuple((each & 1, block[each >> 1]) if each >> 1 in block else each for each in arguments + others)
        return kind, table, len(arguments), links, *self._events[index]
