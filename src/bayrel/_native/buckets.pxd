from libc.stdint cimport int32_t, int64_t

# Its last variable changes fastest.
cdef struct Table:
    int64_t start, size
    int64_t first_variable, rank
    int64_t following  # in its bucket, or -1
    int64_t left, right  # the tables that it is the contraction of, or -1
    int64_t slopes  # where they start; -1 if no asked variable needs them
