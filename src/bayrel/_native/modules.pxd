from libc.stdint cimport int32_t

# Dates of a depth-first walk.
cdef struct Visit:
    int32_t entered, left
    int32_t earliest, latest  # of any visit to the vertex or below it
    bint is_module
