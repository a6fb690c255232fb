from libc.stdint cimport int32_t, int64_t

# One end of an edge, in the list of a variable's neighbours.
cdef struct Link:
    int32_t neighbour, following

cdef struct Variable:
    double weight  # what it counts for in an edge's weight
    double bits  # the logarithm of its size
    double around, bits_around  # the sums of those over its neighbours
    double fill  # the weight of the edges that its neighbours lack among themselves
    double noise, score
    int32_t degree, first_link
    int32_t place  # in the heap, or -1
    bint is_used, is_gone
