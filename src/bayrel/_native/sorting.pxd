from libc.stdint cimport int64_t
from libc.stdlib cimport qsort


cdef inline int _compare(const void* a, const void* b) noexcept nogil:
    cdef int64_t x = (<const int64_t*> a)[0], y = (<const int64_t*> b)[0]
    return (x > y) - (x < y)


cdef inline void sort(int64_t* numbers, Py_ssize_t count) noexcept nogil:
    qsort(numbers, count, sizeof(int64_t), _compare)
