cdef enum:
    MOST_PARENTS = 32

cdef struct Parent:
    const char* names  # of its states, each followed by a line's end
    const char* name  # of its state in the latest row, where the search for the next begins
    Py_ssize_t state, size
