from libc.stdint cimport int16_t, uint8_t

ctypedef const uint8_t[::1] Flips
ctypedef int16_t[:, ::1] CodesOut
