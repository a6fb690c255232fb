from libc.stdint cimport int32_t

ctypedef double[:, :, ::1] Matrices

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
