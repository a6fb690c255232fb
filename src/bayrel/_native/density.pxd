from libc.stdint cimport int32_t

from bayrel._native.tape cimport Tape

cdef struct Posterior:
    Tape tape
    Py_ssize_t size  # of a point
    Py_ssize_t slot_count, first_input, log_count, term_count, guard_count
    const double* constants
    const int32_t* terms  # first those whose logarithms are summed
    const double* weights
    const int32_t* guarded
    const double* ranges  # low and high, for each guard
    const double* centre
    const double* scale
    const double* bend
    const double* mixing  # or NULL
    bint stopped
