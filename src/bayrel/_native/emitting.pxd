from libc.stdint cimport int32_t, int64_t

from bayrel._native.circuit cimport Operation

cdef struct Output:
    Operation* operations
    int64_t room
    int64_t count  # may pass the room: what does not fit is only counted
    int64_t first  # the slot of the first operation
