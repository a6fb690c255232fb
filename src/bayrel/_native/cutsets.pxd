from libc.stdint cimport int32_t

# The sets of `kept` that hold no set of `barred`.
cdef struct Difference:
    int32_t kept, barred, result

cdef struct Frame:
    int32_t kept, barred
    int32_t stage  # 0 in the low branch, 1 in the first of two high ones, 2 in the last
    int32_t low
