from libc.stdint cimport int32_t

# As in bayrel._compiler.graph. The other kinds are only copied.
cdef enum:
    FALSE = 0
    TRUE = 1
    AND = 1
    VOTE = 2

cdef struct Vertex:
    int32_t kind
    int32_t detail  # what a vote needs; for the other kinds, the caller's number for all else about it
    int32_t start, stop  # of its arguments
    int32_t uses
    int32_t moved  # its reference in the next graph

# Dates of a depth-first walk.
cdef struct Visit:
    int32_t entered, left
    int32_t earliest, latest  # of any visit to the vertex or below it
    bint is_module
