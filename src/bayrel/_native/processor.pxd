cdef extern from "processor.h":
    bint supports_avx2()
