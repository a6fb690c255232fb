from libc.stdint cimport int32_t

from bayrel._native.circuit cimport Operation

# A sum waits as a product of two slots, so that two terms share one operation. It is empty while `a` is 0.
cdef struct Sum:
    int32_t a, b

cdef struct Tape:
    Operation* operations
    Py_ssize_t used
    Py_ssize_t first  # the slot that the first of them fills
