cimport cython
from libc.stdint cimport int32_t, int64_t

from bayrel._native.nodes cimport mixed

# As in bayrel._compiler.graph. The other kinds are only copied.
cdef enum:
    FALSE = 0
    TRUE = 1
    AND = 1
    VOTE = 2

cdef struct Vertex:
    int32_t kind
    int32_t detail  # what a vote needs; for the other kinds, the caller's number for all else about it
    int32_t start, stop  # of its arguments
    int32_t uses
    int32_t moved  # its reference in the next graph

# It sorts by the key's low 31 bits, and as an int32 it is the reference again.
cdef inline int64_t keyed(int64_t key, int32_t reference) noexcept:
    return (key & 0x7FFFFFFF) << 32 | reference

# Not linear, so that sums of these tell multisets apart.
cdef inline int64_t stirred(int64_t a, int64_t b) noexcept:
    cdef int64_t once = mixed(a, b, 1)
    return mixed(once, once * once, 2)

@cython.final
cdef class Integers:
    cdef int64_t* at
    cdef Py_ssize_t size, room

    cdef int push(self, int64_t value) except -1
    cdef int64_t pop(self) noexcept
    cdef void sort_from(self, Py_ssize_t start) noexcept

@cython.final
cdef class Gates:
    cdef Vertex* vertices
    cdef int32_t count
    cdef Integers arguments, roots, given
    cdef Integers _known  # a hash table of the vertices, with twice their room

    cdef int _reserve(self, Py_ssize_t room) except -1
    cdef Py_ssize_t _place(self, Vertex vertex) noexcept
    cdef int32_t add(self, int32_t kind, int32_t detail, Py_ssize_t start) except -1
    cdef int32_t all_of(self, Py_ssize_t start) except -1
    cdef int32_t vote(self, int32_t needs, Py_ssize_t start) except -1
    cdef int32_t like(self, Vertex vertex) except -1
    cdef int32_t all_in(self, object references) except -1
    cdef int32_t move(self, int32_t reference) noexcept
    cdef int32_t copy(self, Vertex vertex, Gates new) except -1
    cdef Gates handed_to(self, Gates new)
    cdef void count_uses(self) noexcept
    cdef Integers parents(self)
