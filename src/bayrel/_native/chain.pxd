from libc.stdint cimport int32_t

ctypedef double[:, :, ::1] Matrices
ctypedef const double[:, :, :, ::1] KeptMatrices  # by number and case

# A chain that jumps at the constant rate `fastest`, and may stay where it is.
cdef struct Uniformised:
    Py_ssize_t size, edge_count
    const int32_t* sources
    const int32_t* targets
    double* moves  # the chance that a jump takes each edge
    double* stays
    double fastest
    double* term  # two vectors and two matrices of room
    double* following
    double* matrix
    double* product

# After `span` more time: an appointment, or else (-1) a look at the outcomes.
cdef struct Stop:
    double span
    int32_t appointment
    int32_t way  # one of these, or the number of a kept matrix

cdef enum:
    BY_SERIES = -1
    BY_SQUARING = -2
    BY_LADDER = -3

ctypedef const Stop[::1] Stops
