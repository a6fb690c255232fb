from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t

ctypedef int16_t* State
ctypedef int16_t[:, ::1] States
ctypedef const int32_t* Numbers

# As in _dynamics/machine.py, which says what they mean.
cdef enum:
    FIXED, AND, VOTE, STEPS, SELECT, LEAF, SHOCK, FIRST, PAND, POR, EVER, DELAY, SNAPSHOT, HOLD, SPARE, TOSS

cdef enum:
    SETTLED = 0x4000
    VALUE = 0x3FFF
    DROPPED = 0x7FFF
    START = -1  # the event that every history begins with

# `arguments`, `others` and `table` are where those start among the machine's numbers.
cdef struct Cell:
    int32_t kind, arguments, argument_count, others, other_count, table

cdef struct Op:
    int32_t cell, before, after  # `before` is -1 for any state

# A clock has one op, and a table of speeds for each of the `others` of that op's cell.
cdef struct Event:
    int32_t ops, op_count, speeds, speed_count

# A spare's member that another spare may take, and its position in each.
cdef struct Rivalry:
    int32_t member, rival_member

cdef struct SpareTable:
    int32_t is_permanent
    int32_t switch_chances[2]
    Rivalry rivalries[1]  # one for each of the cell's `others`

cdef struct Toss:
    int32_t outcome, size
    const int32_t* chances  # the numbers of parameters

# A machine, and the room in which one event is worked out.
cdef struct Machine:
    const Cell* cells
    const Event* events
    const int32_t* numbers
    const int32_t* watched
    int32_t cell_count, event_count, watched_count, forbidden
    bint has_delays
    int16_t* old  # the state before this round
    int16_t* before
    int16_t* ahead
    const double* parameters  # NULL while every way in which the tosses can fall is listed
    uint64_t seed
    Toss* tosses
    int32_t tossed, chosen  # how many tosses this event has made, and how many of them are prescribed

cdef struct Edge:
    int32_t source, target, event, speed, chance

# A node of the trie of products of parameters. Node 0 is the empty product.
cdef struct Product:
    int32_t parent, factor, first_child, sibling

cdef struct Products:
    Product* nodes
    int32_t count, room
