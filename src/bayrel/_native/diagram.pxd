from libc.stdint cimport int32_t

# If f then g else h.
cdef struct Choice:
    int32_t f, g, h

cdef struct Remembered:
    Choice choice
    int32_t result

cdef struct Frame:
    Choice choice
    Choice high  # what is asked after the low branch
    int32_t level, negate
    int32_t low  # the low branch's result, or -1
