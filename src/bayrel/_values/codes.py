"""The operations of a tape. A row is (code, a, b, c, d), and its result takes the slot of its index."""

CONSTANT = 0
INPUT = 1  # `a` is the input's number, not a slot
ADD = 2
MULTIPLY = 3
PRODUCTS = 4  # a * b + c * d, the circuit's operation
SUBTRACT = 5
DIVIDE = 6
POWER = 7
EXP = 8
EXPM1 = 9
LOG = 10
SOFTPLUS = 11  # log(1 + exp(a))
LOGISTIC = 12
CHOOSE = 13  # c if a <= b else d
LOG_GAMMA = 14
NORMAL_CDF = 15
GAMMA_BELOW = 16  # the regularised incomplete gamma functions of shape a at b
GAMMA_ABOVE = 17
LOG_ADD = 18  # log(exp(a) + exp(b))
FLOOR = 19
# These two are no arithmetic: see `solved.py`.
LIST = 20  # the list a, and then b
SOLVED = 21  # output number d of solver number b, for the list of parameters a, at time c

ZERO, ONE = 0, 1  # the first two slots of every tape
