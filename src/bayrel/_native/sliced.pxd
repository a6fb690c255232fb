from libc.stdint cimport int32_t

cdef enum:
    LANES = 16  # slices that are contracted side by side: each entry of a table is so many numbers
    INNER = 256  # products in the innermost loop, at most

# It adds entry a times entry b to entry c, or starts entry c with that.
cdef struct Product:
    int32_t a, b, c
    int32_t starts

# The products of one vertex. Those of a join are all the sums of one product from each of its axes.
cdef struct Axis:
    int32_t start, stop

cdef struct Join:
    Product origin  # where its three tables begin
    int32_t start, stop  # of its axes, innermost first
