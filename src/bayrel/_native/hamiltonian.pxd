from bayrel._native.tape cimport LANES

# Of all the chains, side by side.
cdef struct State:
    double* point
    double* gradient
    double height[LANES]
