from libc.stdint cimport int64_t

ctypedef int64_t[:, ::1] Keys

# Half chains, one after another, each less its mean.
cdef struct Halves:
    double* scores
    Py_ssize_t count, length
    double within, pooled  # variances
