from libc.stdint cimport int32_t

# It fills the next slot with a * b + c * d.
cdef struct Operation:
    int32_t a, b, c, d

cdef struct Circuit:
    const Operation* operations
    Py_ssize_t count  # of the operations
    Py_ssize_t first  # the slot that the first of them fills
