"""The keys of a model file. The readers, the schema and the agreement test all work from these tables."""

LAWS = ("failure", "reliability", "life", "probabilities")
COVERAGES = ("diagnostic_coverage", "test_coverage")
MAINTENANCE = ("repair", "test_interval", "first_test", "replace_every", "replace_at_age", "test_duration", *COVERAGES)
COSTS = ("failure", "replacement", "test", "inspection")
TRANSITION_KEYS, PHASE_KEYS = ("from", "to", "rate"), ("until", "needs", "stress")
UNIT = "unit"  # the column that tells which unit a row is of
HEADINGS = (
    *("node", "time", "status", "after", "entry", "count", "given", "tested", "failed", "passed"),
    *("failures", "exposure", "level"),
)
ANY_NODE = ("label", "failed_states")

# The key that tells a node's form, and the modifiers that go with it.
FORMS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(LAWS, ("states", "failed_states", "costs")),
    "life": ("states", "failed_states", "dormancy", *MAINTENANCE, "repair_to", "costs"),
    "probabilities": ("states", "failed_states", "ordered", "parents", "costs"),
    "modes": ("failed_states", "dormancy", *MAINTENANCE, "repair_to", "costs"),
    "level": ("limit", "noise", "falling", "costs"),
    "transitions": ("states", "failed_states", "ordered", "dormancy", "costs"),
    "house": (),
    **dict.fromkeys(("xor", "not"), ()),
    **dict.fromkeys(("series", "sum", "min", "max"), ("failed_states",)),
    "or": ("states",),
    "and": ("coverage", "states"),
    "atleast": ("of", "coverage", "states"),
    "k_of_n": ("of", "coverage"),
    "parallel": ("coverage", "failed_states"),
    **dict.fromkeys(("diagram", "network"), ("coverage",)),
    "table": ("parents", "states", "failed_states", "ordered"),
    "noisy_or": ("leak",),
    "standby": ("dormancy", "switch"),
    "load_sharing": ("needs", "factors"),
    **dict.fromkeys(("pand", "por"), ("strict",)),
    "phases": (),
}
NODE_KEYS = tuple(dict.fromkeys([*ANY_NODE, *FORMS, *(key for keys in FORMS.values() for key in keys)]))

# The sections beside "nodes", and the keys of an entry in each.
TIES: dict[str, tuple[str, ...]] = {
    "parameters": ("distribution", "observed", "per_unit", "per"),
    "common_causes": ("members", "beta", "mgl", "alpha", "phi", "staggered", "split", "beta_detected"),
    "dependencies": ("trigger", "dependents", "probability"),
    "restrictions": ("in_order", "exclusive"),
    "crews": ("members", "size"),
    "sequences": ("node", "factor"),
    "event_trees": ("frequency", "force", "sequences", "headings", "initiator", "label"),
    "frequencies": (),
    "end_states": (),
}
ROUTE_KEYS = ("works", "fails", "factor", "branches")
SEQUENCE_KEYS = (*ROUTE_KEYS, "paths", "end")
DATA_KEYS = ("file", "time", "node", "columns", "failed")
MODEL_KEYS = ("name", "top", "time", "time_unit", "data", "downtime_cost", "covariates", "nodes", *TIES)

# Short forms, which are resolved on reading.
FILE_KEYS = ("include", "parts")
WRITTEN_KEYS = (*MODEL_KEYS, *FILE_KEYS, "templates")
SHORT_KEYS = ("use", "with", "copies")  # of a node
USE_KEYS = (*SHORT_KEYS, "label")
TEMPLATE_TIES = ("common_causes", "dependencies", "restrictions", "crews")
TEMPLATE_KEYS = ("arguments", "top", "nodes", *TEMPLATE_TIES)
