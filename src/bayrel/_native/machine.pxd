from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t

from bayrel._native.arrays cimport Int32s, Int32Table

ctypedef int16_t* State
ctypedef int16_t[:, ::1] States
ctypedef const int32_t* Numbers

# As in _dynamics/machine.py, which says what they mean.
cdef enum:
    FIXED, AND, VOTE, STEPS, SELECT, LEAF, SHOCK, FIRST, PAND, POR, EVER, DELAY, SNAPSHOT, HOLD, SPARE, TOSS, QUEUE

cdef enum:
    SETTLED = 0x4000
    VALUE = 0x3FFF
    DROPPED = 0x7FFF
    ANY = -1
    IN_SERVICE = -2
    START = -1  # the event that every history begins with

# `arguments`, `others` and `table` are where those start among the machine's numbers.
cdef struct Cell:
    int32_t kind, arguments, argument_count, others, other_count, table

cdef struct Op:
    int32_t cell, before, after

# A clock has one op, and a table of speeds for each of the `others` of that op's cell.
cdef struct Event:
    int32_t ops, op_count, speeds, speed_count, is_instant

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

cdef inline int32_t value_of(const int16_t* state, int32_t reference) noexcept nogil:
    return (state[reference >> 1] & VALUE) ^ (reference & 1)

cdef inline bint applies(Op op, const int16_t* state) noexcept nogil:
    cdef int32_t own = state[op.cell]
    return own < SETTLED and (op.before == own or op.before == ANY or (op.before == IN_SERVICE and (own == 0 or own & 1)))

cdef inline const Op* ops_of(const Machine* machine, int32_t event) noexcept nogil:
    return <const Op*> (machine.numbers + machine.events[event].ops)

# The number of a parameter, by the state of the i-th cell that sets this clock's speed.
cdef inline int32_t speed_factor(const Machine* machine, int32_t clock, int32_t i, const int16_t* state) noexcept nogil:
    cdef int32_t other = machine.numbers[machine.cells[ops_of(machine, clock).cell].others + i]
    return machine.numbers[machine.numbers[machine.events[clock].speeds + i] + value_of(state, other)]

cdef Machine machine_of(Int32Table cells, Int32Table events, Int32s numbers, States scratch)
cdef double uniform(Machine* machine) noexcept nogil
cdef bint happen(Machine* machine, int32_t event, State state) noexcept nogil
