from libc.stdint cimport int16_t, int32_t

cdef enum:
    WIDEST = 60  # vertices on the boundary of a part

# How many of the wires into and out of a vertex lie in a part.
cdef struct End:
    int32_t vertex
    int16_t ins, outs

cdef struct Part:
    int32_t left, right  # the parts that it joins; negative for a wire
    int32_t width  # of its boundary
    double size, cost  # of its table, and of making that from those two
    End[WIDEST] boundary  # sorted by vertex
