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
