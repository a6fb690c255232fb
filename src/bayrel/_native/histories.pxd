from libc.stdint cimport int16_t, int32_t

from bayrel._native.machine cimport Machine

# As in _dynamics/histories.py.
cdef enum Family:
    EXPONENTIAL, WEIBULL, NORMAL, LOGNORMAL, GAMMA, UNIFORM, FIXED

cdef enum:
    STRATA = 4
    LEVELS = 16
    HIDDEN_LEVELS = 3
    DEPTH = 64

# `a`, `b` and `share` are the numbers of parameters. A repair, or any other clock that is no failure, has no stratum.
cdef struct Clock:
    int32_t family, a, b, share, stratum, cause
    int32_t keeps_age  # through a repair. While it does not run, its age is then kept as a negative number

# The end of a stretch of time, and the panel that the stretch is a part of, or -1.
cdef struct Stop:
    double time, panel_start, panel_width
    int32_t panel, bucket, is_recorded, keeps_appointments

cdef struct Schedule:
    double first, interval

# One branch of a history. At an instant with appointments, `arrived` is its outcome just before them, and `turn` the
# latest of them; otherwise both are -1.
cdef struct Branch:
    double weight, now, reach
    int32_t stop, outcome, arrived, turn

# Where the scores of one row go. A count of zero leaves those out.
cdef struct Scores:
    double* recorded
    double* times
    double* moves
    double* jumps
    double* counts
    int32_t* last
    int32_t outcomes, causes, powers

cdef struct Play:
    Machine* machine
    const Clock* clocks
    const Stop* stops
    const Schedule* schedules
    const int32_t* sizes  # of the watched cells
    const int32_t* leaves  # whose states tell how far a history has gone wrong
    const int32_t* order  # the failure clocks, by stratum
    int32_t clock_count, stop_count, watched_count, joint, leaf_count, failure_count
    const double* targets  # by bucket, level, and stratum or going on
    double* flows  # likewise, with the squares of the weights that go on
    double thinning
    Scores scores
    Branch branches[DEPTH]
    double weights[STRATA + 1]
    double totals[STRATA]
    int16_t* states  # a row for each branch, and one to spare
    double* ages  # likewise: a failure clock's age, or what is left of another, or -1; then the appointments kept
    double* speeds
    double* hazards
