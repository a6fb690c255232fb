# The number (high + low) * 2 ** (256 * scale).
cdef struct Wide:
    double high, low, scale
