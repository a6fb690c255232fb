from libc.stdint cimport int32_t

# As in _values/codes.py.
cdef enum Code:
    CONSTANT, INPUT, ADD, MULTIPLY, PRODUCTS, SUBTRACT, DIVIDE, POWER, EXP, EXPM1, LOG, SOFTPLUS, LOGISTIC, CHOOSE
    LOG_GAMMA, NORMAL_CDF, GAMMA_BELOW, GAMMA_ABOVE, LOG_ADD, FLOOR, LIST, SOLVED

cdef enum:
    ZERO, ONE

cdef enum:
    BATCH = 128  # the most numbers in one call
    OPERANDS_ROOM = 4 * BATCH

# Its result takes the slot of its index.
cdef struct Row:
    int32_t code, a, b, c, d

# Arrays of one length, which no result may overlap.
cdef struct Operands:
    const double* a
    const double* b
    const double* c
    const double* d
    Py_ssize_t count

cdef void operate(int code, const Operands* given, double* result) noexcept nogil
cdef void differentiate(int code, const Operands* given, const double* result, double* by_a, double* by_b) noexcept nogil
