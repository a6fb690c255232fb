from libc.stdint cimport int32_t

# As in _values/codes.py.
cdef enum Code:
    CONSTANT, INPUT, ADD, MULTIPLY, PRODUCTS, SUBTRACT, DIVIDE, POWER, EXP, EXPM1, LOG, SOFTPLUS, LOGISTIC, CHOOSE
    LOG_GAMMA, NORMAL_CDF, GAMMA_BELOW, GAMMA_ABOVE, LOG_ADD, FLOOR, LIST, SOLVED

cdef enum:
    ZERO, ONE

# Its result takes the slot of its index.
cdef struct Row:
    int32_t code, a, b, c, d

cdef struct Tape:
    const Row* rows
    const int32_t* runs  # where each run of one code starts, and the end
    Py_ssize_t run_count

cdef double operate(int code, double a, double b, double c, double d) noexcept nogil
cdef void forward(Tape tape, double* values) noexcept nogil
cdef void backward(Tape tape, const double* values, double* slopes) noexcept nogil
