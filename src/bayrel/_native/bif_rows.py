"""Read a plain table of a BIF file. Anything unusual is left to the general reader, which has the messages.

A number of up to 15 digits with a small exponent is one exact product or quotient (Clinger, "How to read floating
point numbers accurately", PLDI 1990). Python reads the others.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import DoublesOut
from cython.cimports.bayrel._native.bif_rows import MOST_PARENTS, Parent
from cython.cimports.cpython.conversion import PyOS_string_to_double
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import strncmp

_POWERS = cython.declare(cython.double[23], [float(10**power) for power in range(23)])


@cython.final
@cython.cclass
class _Reader:
    """Its text ends in a zero byte."""

    at: cython.p_const_char

    @cython.cfunc
    @cython.exceptval(check=False)
    def take(self, sign: cython.char) -> cython.bint:
        """With the spaces before and after."""
        while self.at[0] in b" \t\r\n":
            self.at += 1
        if self.at[0] != sign:
            return False
        self.at += 1
        while self.at[0] in b" \t\r\n":
            self.at += 1
        return True

    @cython.cfunc
    @cython.exceptval(-2.0)
    def number(self) -> cython.double:
        """Negative if none stands here."""
        at, digits = self.at, 0.0
        count: cython.Py_ssize_t = 0
        whole: cython.Py_ssize_t = -1  # how many stand before the point
        while ord("0") <= at[0] <= ord("9") or (at[0] == ord(".") and whole < 0):
            if at[0] == ord("."):
                whole = count
            else:
                digits, count = 10 * digits + (at[0] - ord("0")), count + 1
            at += 1
        if not count:
            return -1.0
        decimals: cython.Py_ssize_t = count - whole if whole >= 0 else 0
        if digits < 1e15 and decimals <= 22 and at[0] not in b"eE":
            self.at = at
            return digits / _POWERS[decimals]
        return PyOS_string_to_double(self.at, cython.cast(cython.pp_char, cython.address(self.at)), cython.NULL)

    @cython.cfunc
    @cython.exceptval(check=False)
    def state(self, parent: cython.pointer[Parent]) -> cython.bint:
        """Move the parent on to the state that is named here."""
        length: cython.Py_ssize_t = 0
        while self.at[length] not in b"\0 \t\r\n,)":
            length += 1
        for _ in range(parent.size):
            if strncmp(parent.name, self.at, length) == 0 and parent.name[length] == ord("\n"):
                self.at += length
                return True
            while parent.name[0] != ord("\n"):
                parent.name += 1
            parent.name, parent.state = parent.name + 1, parent.state + 1
            if parent.state == parent.size:
                parent.name, parent.state = parent.names, 0
        return False


def read_rows(text: bytes, states: list, size: cython.Py_ssize_t) -> np.ndarray | None:
    """From the text between a table's braces, its rows if each sums to 1. The last parent changes fastest.

    `states` has bytes for each parent: the names of its states, each followed by a line's end.
    """
    parents = cython.declare(Parent[MOST_PARENTS])
    rank, count = len(states), cython.cast(cython.Py_ssize_t, 1)
    if rank > MOST_PARENTS:
        return None
    for i in range(rank):
        names: bytes = states[i]
        parents[i] = Parent(names, names, 0, names.count(b"\n"))
        count *= parents[i].size
        if count * size > len(text):
            return None
    rows = np.empty(count * size)
    entries: DoublesOut = rows
    entries[:] = -1.0  # until it is read
    reader: _Reader = _Reader()
    reader.at = text
    for _ in range(count):
        row: cython.Py_ssize_t = 0
        for i in range(rank):
            if not reader.take(ord(",") if i else ord("(")) or not reader.state(cython.address(parents[i])):
                return None
            row = row * parents[i].size + parents[i].state
        if (rank and not reader.take(ord(")"))) or entries[row * size] >= 0:
            return None
        total = 0.0
        for i in range(row * size, (row + 1) * size):
            entries[i] = reader.number()
            total += entries[i]
            if entries[i] < 0 or not reader.take(ord(",") if i + 1 < (row + 1) * size else ord(";")):
                return None
        if not fabs(total - 1) <= 0.999e-6:
            return None
    is_whole = reader.at == cython.cast(cython.p_const_char, text) + len(text)
    return rows.reshape(count, size) if is_whole else None
