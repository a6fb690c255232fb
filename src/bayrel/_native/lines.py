"""Count the equal lines of a text, without making an object of each.

A hash table with linear probing (Knuth, "The Art of Computer Programming", volume 3, section 6.4). It is never more
than half full, and holds positions in the list of lines, which is in the order of their first coming.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32sOut, Int64sOut
from cython.cimports.bayrel._native.lines import Line
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memchr, memcmp, memcpy


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _mixed(value: uint64_t) -> uint64_t:
    value *= cython.cast(uint64_t, 0x2545F4914F6CDD1D)
    return value ^ (value >> 32)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hash(letters: cython.p_const_char, length: cython.Py_ssize_t, seed: uint64_t) -> uint64_t:
    found: uint64_t = _mixed(seed + length)
    word: uint64_t = 0
    if length < 8:
        for i in range(length):
            word = word << 8 | cython.cast(cython.uchar, letters[i])
    else:
        for i in range(0, length - 8, 8):
            memcpy(cython.address(word), letters + i, 8)
            found = _mixed(found ^ word)
        memcpy(cython.address(word), letters + length - 8, 8)
    return _mixed(_mixed(found ^ word))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _place(
    table: Int32sOut, lines: cython.pointer[Line], letters: cython.p_const_char, line: Line
) -> cython.Py_ssize_t:
    """Of its like in the table, or else the free one that it would take."""
    mask: cython.Py_ssize_t = table.shape[0] - 1
    place: cython.Py_ssize_t = line.hash & mask
    while table[place] >= 0:
        other = lines + table[place]
        is_alike: cython.bint = other.hash == line.hash and other.length == line.length
        if is_alike and memcmp(letters + other.start, letters + line.start, line.length) == 0:
            break
        place = (place + 1) & mask
    return place


def distinct_lines(text: str, most: cython.Py_ssize_t, seed: uint64_t) -> tuple[list[str], list[int], list[int]]:
    """The different lines, the number of each where it first comes, and their counts. It stops at `most` lines.

    The `seed` changes only the time that it takes.
    """
    size: cython.Py_ssize_t = 0
    letters: cython.p_const_char = PyUnicode_AsUTF8AndSize(text, cython.address(size))
    fields: cython.Py_ssize_t = cython.sizeof(Line) // 8
    store: Int64sOut = np.empty(0, np.int64)
    lines: cython.pointer[Line] = cython.NULL
    line = Line(0, 0, 0, 1, 0)
    count: cython.Py_ssize_t = 0
    room: cython.Py_ssize_t = 256
    while line.start <= size and count < most:
        room *= 4
        store = np.concatenate([store, np.empty(room * fields - store.shape[0], np.int64)])
        lines = cython.cast(cython.pointer[Line], cython.address(store[0]))
        table: Int32sOut = np.full(2 * room, -1, np.int32)
        with cython.nogil:
            for i in range(count):
                table[_place(table, lines, letters, lines[i])] = i
            while line.start <= size and count < min(room, most):
                end = cython.cast(cython.p_const_char, memchr(letters + line.start, 10, size - line.start))
                line.length = (end - letters if end else size) - line.start
                line.hash = _hash(letters + line.start, line.length, seed)
                place = _place(table, lines, letters, line)
                if table[place] < 0:
                    table[place], lines[count] = count, line
                    count += 1
                lines[table[place]].count += 1
                line.start, line.number = line.start + line.length + 1, line.number + 1
    texts, numbers, counts = [], [], []
    for i in range(count):
        texts.append(PyUnicode_DecodeUTF8(letters + lines[i].start, lines[i].length, cython.NULL))
        numbers.append(lines[i].number)
        counts.append(lines[i].count)
    return texts, numbers, counts
