from libc.stdint cimport int32_t

from bayrel._native.operations cimport Row

# A tape that grows, with a hash table of its rows.
cdef struct Recording:
    Row* rows
    double* constants
    int32_t* table  # open addressing; -1 is empty
    Py_ssize_t mask  # the table's length, a power of two, less one
    int32_t used
