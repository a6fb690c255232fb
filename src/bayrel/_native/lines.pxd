from libc.stdint cimport int64_t, uint64_t

# A line where it first comes, counted from 1, and how often it comes in all.
cdef struct Line:
    uint64_t hash
    int64_t start, length, number, count
