cdef void exp_each(double* numbers, Py_ssize_t count) noexcept nogil
cdef void expm1_each(double* numbers, Py_ssize_t count) noexcept nogil
cdef void log_each(double* numbers, Py_ssize_t count) noexcept nogil
