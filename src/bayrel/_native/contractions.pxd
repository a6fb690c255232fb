from libc.stdint cimport int64_t

ctypedef const int64_t[:, ::1] Int64Table

cdef enum:
    MOST_AXES = 64  # each has two states or more, so no table has as many

# A place in each of a contraction's three tables, or a move in each.
cdef struct Places:
    int64_t result, left, right

cdef struct Axis:
    int64_t size
    Places stride  # zero in a table that lacks it

# At each point of its axes, it adds left * right to result. It has one axis or more, and the last changes fastest.
cdef struct Contraction:
    Places start
    int64_t first_axis, rank
    int64_t results, work  # the entries that it fills, and its points


cdef inline bint advance(const Axis* axes, Py_ssize_t rank, int64_t* counters, Places* at) noexcept nogil:
    """Move to the next point. After the last, it is back at the first and returns false."""
    while rank:
        rank -= 1
        counters[rank] += 1
        if counters[rank] < axes[rank].size:
            at.result += axes[rank].stride.result
            at.left += axes[rank].stride.left
            at.right += axes[rank].stride.right
            return True
        counters[rank] = 0
        at.result -= axes[rank].stride.result * (axes[rank].size - 1)
        at.left -= axes[rank].stride.left * (axes[rank].size - 1)
        at.right -= axes[rank].stride.right * (axes[rank].size - 1)
    return False


cdef inline Places by_left(Places places) noexcept nogil:
    """For the contraction that gives the slopes of the left table, from those of the result and the right table."""
    return Places(places.left, places.result, places.right)


cdef inline Places by_right(Places places) noexcept nogil:
    return Places(places.right, places.result, places.left)
