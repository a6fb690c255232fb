"""A long tape, built by kernels: copies of shorter ones for each time, record and quadrature point."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._native import recording
from bayrel._values import codes
from bayrel._values.program import Program

_DOING = "building the likelihood"
_ROWS_AT_ONCE = 2**20
_BYTES_PER_ROW = 100  # with the sampler's copy

Slots = Ints | Sequence[int] | int


class Unrolled:
    """Constants are folded and equal rows are kept once, so what records have in common is evaluated once."""

    def __init__(self, input_count: int, budget: Budget) -> None:
        self._budget = budget
        self._rows, self._constants = np.zeros((0, 5), np.int32), np.zeros(0)
        self._table, self._used = np.zeros(0, np.int32), 0
        self.constants([0.0, 1.0])
        self.inputs = self.copy(_inputs_then(input_count), np.full((1, input_count), -1))[0]

    @property
    def rows(self) -> Ints:
        return self._rows[: self._used]

    def known(self, slots: Ints) -> Floats:
        """Their values, or nan where they are no constants."""
        return np.where(self._rows[slots, 0] == codes.CONSTANT, self._constants[slots], np.nan)

    def signs(self, slots: Ints) -> Ints:
        """Slots with the same signs: without any factor that is an exponential."""
        code, a, b = self._rows[slots, :3].T
        is_product = code == codes.MULTIPLY
        with_a, with_b = (is_product & (self._rows[each * is_product, 0] == codes.EXP) for each in (a, b))
        return np.where(with_b, a, np.where(with_a, b, slots))

    def split_sums(self, weights: Floats) -> None:
        """Rewrite a weighted sum of its slots as one that needs fewer rows."""
        recording.split_sums(self.rows, self._constants, weights)

    def program(self, outputs: Slots) -> Program:
        return Program.pruned(self.rows, self._constants, int32(outputs))

    def constants(self, values: Floats | Sequence[float]) -> Ints:
        source = Program(np.zeros((len(values), 5), np.int32), np.array(values, float), int32(range(len(values))))
        return self.copy(source, np.zeros((1, 0), np.int32))[0]

    def apply(self, code: int, a: Slots, b: Slots = codes.ZERO, c: Slots = codes.ZERO, d: Slots = codes.ZERO) -> Ints:
        """One operation on arrays of slots, which broadcast."""
        arguments = np.stack(np.broadcast_arrays(a, b, c, d), axis=-1)
        return self.copy(_inputs_then(4, code), arguments.reshape(-1, 4)).reshape(arguments.shape[:-1])

    def total(self, slots: Ints) -> Ints:
        """Sums along the last axis."""
        while (count := slots.shape[-1]) > 1:
            paired = self.apply(codes.ADD, slots[..., : count // 2], slots[..., count // 2 : count // 2 * 2])
            slots = np.concatenate([paired, slots[..., count // 2 * 2 :]], axis=-1)
        return slots[..., 0]

    def copy(self, program: Program, bindings: Ints) -> Ints:
        """The slots of the program's outputs, for each row of slots that its inputs stand for."""
        step = max(1, _ROWS_AT_ONCE // max(1, len(program.rows)))
        found: list[Ints] = [np.empty((0, len(program.outputs)), np.int32)]
        for start in range(0, len(bindings), step):
            part = int32(bindings[start : start + step])
            self._make_room(len(part) * len(program.rows))
            arrays = (self._rows, self._constants, self._table, self._used)
            slots, self._used = recording.copy(program.rows, program.constants, program.outputs, part, *arrays)
            found.append(slots)
        return np.concatenate(found)

    def _make_room(self, more: int) -> None:
        used = self._used
        self._budget.tick(_DOING)
        if used + more > len(self._rows):
            self._budget.reserve(_BYTES_PER_ROW * (used + more), _DOING)
            room = 1 << (used + more + 1000).bit_length()
            self._rows, self._constants = np.resize(self._rows, (room, 5)), np.resize(self._constants, room)
            self._table = np.full(2 * room, -1, np.int32)
            recording.reindex(self._rows, self._constants, self._table, used)


def _inputs_then(count: int, code: int | None = None) -> Program:
    """So many inputs as the outputs, or else one operation on them."""
    rows = np.zeros((count + 2, 5), np.int32)
    rows[1:-1, 0], rows[1:-1, 1] = codes.INPUT, np.arange(count)
    if code is not None:
        rows[-1] = code, 1, 2, 3, 4
    return Program(rows, np.zeros(len(rows)), int32(range(1, count + 1) if code is None else [count + 1]))
