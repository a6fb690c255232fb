from libc.stdint cimport int32_t, uint64_t

cdef enum:
    WORDS = 8  # of a block
    TRIALS = 512

# One bit for each trial of a block.
cdef struct Lanes:
    uint64_t words[WORDS]

cdef struct Gate:
    int32_t a, b

# Its coins are a row's. The first that shows heads gives the state, and with none it is the last state.
cdef struct Lever:
    int32_t first, count

cdef struct Branch:
    int32_t coin, low, high

# Its rows are the branches from `start` to `stop`. The first two are false and true, and the last is its root.
cdef struct Proposal:
    int32_t start, stop
    int32_t accepts  # which of those two
    int32_t target  # its place among the watched references

cdef inline uint64_t splitmix(uint64_t* state) noexcept nogil:
    # Steele, Lea and Flood, OOPSLA 2014
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)

cdef inline double uniform(uint64_t* state) noexcept nogil:
    return (<long long>(splitmix(state) >> 12) + 0.5) * (1.0 / 4503599627370496.0)

cdef inline int32_t ones(uint64_t word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    return <int32_t>((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56)

# The indices whose gates must be found again, a bit each.
cdef struct Agenda:
    uint64_t* words
    int32_t count
    int32_t first  # no earlier word has any

cdef inline void schedule(Agenda* agenda, int32_t index) noexcept nogil:
    agenda.count += 1 - <int32_t>(agenda.words[index >> 6] >> (index & 63) & 1)
    agenda.words[index >> 6] |= 1ULL << (index & 63)

cdef inline int32_t earliest(Agenda* agenda) noexcept nogil:
    # It is taken off.
    while not agenda.words[agenda.first]:
        agenda.first += 1
    cdef uint64_t word = agenda.words[agenda.first]
    agenda.words[agenda.first] = word & (word - 1)
    agenda.count -= 1
    return 64 * agenda.first + ones(~word & (word - 1))
