from libc.stdint cimport int32_t

from bayrel._native.operations cimport Row

cdef enum:
    LANES = 4  # a width is this or one: the numbers in each slot, side by side

cdef struct Tape:
    const Row* rows
    const int32_t* runs  # where each run of one code starts, and the end
    Py_ssize_t run_count

cdef void forward(Tape tape, double* values, Py_ssize_t width) noexcept nogil
cdef void backward(Tape tape, const double* values, double* slopes, Py_ssize_t width) noexcept nogil

# All are read before any is written, so the compiler can move them as one vector. With memcpy it does not.
cdef inline void copy_slot(double* target, const double* source, Py_ssize_t width) noexcept nogil:
    if width == 1:
        target[0] = source[0]
    else:
        target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
