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

# Room to work on `width` points. Each array holds their numbers side by side.
cdef struct Work:
    Py_ssize_t width
    double* values  # by slot
    double* slopes
    double* stretch  # by coordinate: the derivative of the frame's bend
    double* drift  # and that of its logarithm

cdef Py_ssize_t room_for(const Posterior* p, Py_ssize_t width) noexcept nogil
cdef Work work_in(const Posterior* p, double* room, Py_ssize_t width) noexcept nogil
cdef void find_gradient(const Posterior* p, Work work, const double* point, double* gradient) noexcept nogil
cdef void find_height(const Posterior* p, Work work, const double* gradient, double* height) noexcept nogil
