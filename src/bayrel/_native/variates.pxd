from libc.stdint cimport uint64_t

cdef enum Law:
    NORMAL, GAMMA, BETA

cdef struct Stream:
    uint64_t a, b, c, counter

cdef Stream stream_from(object random)
cdef double uniform(Stream* stream) noexcept nogil
cdef void fill_normal(Stream* stream, double* numbers, Py_ssize_t count) noexcept nogil
