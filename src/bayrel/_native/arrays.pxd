# The arrays that kernels take. A wrong type or layout raises an error at the call.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

ctypedef const double[::1] Doubles
ctypedef const double[:, ::1] DoubleTable
ctypedef const int32_t[::1] Int32s
ctypedef const int32_t[:, ::1] Int32Table
ctypedef const int64_t[::1] Int64s
ctypedef double[::1] DoublesOut
ctypedef double[:, ::1] DoubleTableOut
ctypedef int32_t[::1] Int32sOut
ctypedef int32_t[:, ::1] Int32TableOut
ctypedef int64_t[::1] Int64sOut
