"""Stated limits on input. Past one, a command exits 3 at once. The manual lists them."""

FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 2**30
NESTING = 100
EXPRESSION_DEPTH = 200
ALIAS_ITEMS = 5_000_000
ALIAS_LETTERS = FILE_BYTES
STATES = 10_000
TABLE_ENTRIES = 5_000_000
DISTINCT_ROWS = 2_000_000
CELLS = 30_000_000
INCLUDED_FILES = 1000
EXPANDED_NODES = 1_000_000
EXPANDED_ITEMS = 10_000_000

GROUP_MEMBERS = 40
JOINT_OUTCOMES = 4096
EVENT_TREE_STEPS = 500_000
REWRITTEN_CUT_SETS = 200_000  # steps, for one top event

COUNTS = {  # by the name of the flag, and of the keyword
    "rows": 500_000_000,
    "draws": 100_000_000,
    "best": 1_000_000_000,
    "tests": 1_000_000_000,
    "bootstrap": 100_000,
    "workers": 1024,
}

DEFAULT_SECONDS = 120.0
DEFAULT_MEMORY = 4 * 2**30
