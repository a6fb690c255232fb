from libc.stdint cimport int32_t

from bayrel._native.operations cimport Row

cdef enum:
    OUTPUT = -1

# The row's operands are registers. But for a constant `a` is its slot, and for an input or an output its number.
cdef struct Step:
    Row row
    int32_t target  # the register that it fills, or that an output is read from

cdef struct Allocation:
    Step* steps
    Py_ssize_t step_count
    int32_t* registers  # by slot, or -1
    int32_t* spare
    int32_t spare_count, register_count

# As in _values/program.py.
cdef struct Sums:
    const int32_t* groups
    const double* weights
    const double* ranges
    Py_ssize_t log_count, term_count
    double floor
