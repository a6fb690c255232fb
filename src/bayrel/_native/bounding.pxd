from libc.stdint cimport int32_t

cdef struct Row:
    int32_t level, low, high

ctypedef const double* Chances

cdef struct Operand:
    const Row* rows
    Chances chances  # two for each row: of false and of true
    int32_t true  # the row that makes it hold: 0 if it is negated

cdef struct Pair:
    double mass  # the chance that it is reached
    int32_t a, b  # a row of each operand
    int32_t low, high  # pairs
    int32_t next  # on its level
    int32_t row  # of the result
