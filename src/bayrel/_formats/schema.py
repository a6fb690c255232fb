"""A JSON Schema of the model file, for editors. It knows the keys and their shapes; `check` knows the rest."""

from collections.abc import Iterable
from typing import Any

from bayrel._model.forms import (
    COSTS,
    DATA_KEYS,
    FILE_KEYS,
    FORMS,
    LAWS,
    NODE_KEYS,
    PHASE_KEYS,
    ROUTE_KEYS,
    SEQUENCE_KEYS,
    SHORT_KEYS,
    TEMPLATE_KEYS,
    TIES,
    TRANSITION_KEYS,
    WRITTEN_KEYS,
)

Schema = dict[str, Any]


def _the(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _by_name(item: Schema) -> Schema:
    # Inside {}, YAML cuts `beta(19, 1)` at the comma. The piece after it looks like a key with no value.
    return {"type": "object", "additionalProperties": {"anyOf": [item, {"type": "null"}]}}


def _one_or_list(item: Schema) -> Schema:
    return {"anyOf": [item, _list(item)]}


_NAME = _VALUE = {"type": ["string", "number"]}
_LAW, _FLAG, _COUNT = {"type": "string"}, {"type": "boolean"}, {"type": "integer", "minimum": 0}
_PATH = {"anyOf": [_NAME, _the("path")]}
_ALL_COPIES = {"type": "string", "pattern": r"\[\*\]"}
_INPUTS, _VALUES = {"anyOf": [_list(_the("input")), _ALL_COPIES]}, _one_or_list(_VALUE)

_KEYS: dict[str, tuple[Schema, str]] = {
    "name": (_NAME, "A title for the results"),
    "top": (_one_or_list(_NAME), "The system. By default, every node that no other uses"),
    "time": (
        {"type": ["string", "number", "null"]},
        "The default mission time; for a table, the time of rows that give none",
    ),
    "time_unit": (_NAME, "The unit of all bare times and rates, to which other units are converted"),
    "include": (_one_or_list(_NAME), "Models whose sections join this one's, relative to this file"),
    "parts": (_one_or_list(_NAME), "Parts lists, relative to this file"),
    "templates": (_by_name(_the("template")), "Subsystems that are written once and used often"),
    "arguments": ({"type": ["object", "array"]}, "What each use may set, with the defaults"),
    "use": (_NAME, "The template that it is made from"),
    "with": ({"type": "object"}, "The template's arguments"),
    "copies": (_COUNT, "How many like ones there are: NAME[1], NAME[2], .., and all are NAME[*]"),
    "data": (_one_or_list({"anyOf": [_NAME, _the("data_file")]}), "Tables of data, relative to this file"),
    "file": (_NAME, "A table of data, relative to this file"),
    "parameters": (_by_name({"anyOf": [_VALUES, _the("parameter")]}), "Named values and priors"),
    "nodes": ({"type": "object", "additionalProperties": _the("named_node")}, "Components, gates and blocks, by name"),
    "common_causes": (_by_name(_the("group")), "Groups of like components that can fail together"),
    "dependencies": (_by_name(_the("dependency")), "Failures that make other components fail"),
    "restrictions": (_by_name(_the("restriction")), "Components that fail only in order, or exclude each other"),
    "sequences": (_by_name(_one_or_list(_PATH)), "An event tree's sequences, and the nodes that add up to each"),
    "event_trees": (_by_name(_the("event_tree")), "Initiators, and the sequences that can follow each"),
    "frequencies": (_by_name(_VALUE), "The frequencies of imported event trees, by tree or by initiator"),
    "end_states": (_by_name(_one_or_list(_NAME)), "The sequences that end in each, as NAME or TREE/NAME, with *"),
    "node": (_NAME, "The node whose failure ends the path"),
    "factor": (_VALUE, "What the path's probability is multiplied by"),
    "distribution": (_LAW, "Its prior"),
    "observed": (_VALUE, "Its measured value"),
    "per_unit": (_FLAG, "Each unit draws a value of its own"),
    "per": (_NAME, "A column of the data: each label in it, such as each site, has a draw of its own"),
    "covariates": (_by_name(_VALUE), "Conditions that a row of data may give, each with its value in service"),
    "level": (_VALUE, "Its wear or its stress. It fails for good once this reaches its limit"),
    "limit": (_VALUE, "The level at which it fails, or its strength"),
    "noise": (_VALUE, "The standard deviation of the error in a measurement of its level"),
    "falling": (_FLAG, "Its level falls to its limit"),
    "repair_to": ({"enum": ["new", "old"]}, "As good as new after a repair, or as old as it was"),
    "label": (_NAME, "A description"),
    "failure": (_VALUE, "The chance of the worse of two states"),
    "reliability": (_VALUE, "The chance of the better of two states"),
    "life": (_LAW, "The law of its time to failure, as in exponential(rate=1e-5)"),
    "probabilities": (_one_or_list(_VALUES), "One for each state; or a dirichlet"),
    "states": (_list(_NAME), "From best to worst; or performance levels"),
    "failed_states": (_one_or_list(_NAME), "The states in which it has failed"),
    "ordered": (_FLAG, "False if no state is better than another"),
    "modes": (_by_name(_LAW), "Competing failure modes, each with its law"),
    "house": (_FLAG, "An event that is switched on or off"),
    "transitions": (_list(_the("transition")), "A Markov chain, which starts in its first state"),
    "from": (_NAME, "The state that it leaves"),
    "to": (_NAME, "The state that it enters"),
    "rate": (_VALUE, "How often, for a unit of time in the state that it leaves"),
    "repair": (_VALUE, "The time to repair, or its law"),
    "replace_at_age": (_VALUE, "A unit that reaches this age is replaced at once"),
    "diagnostic_coverage": (_VALUE, "The share of failures that are found at once"),
    "test_coverage": (_VALUE, "The share of the other failures that proof tests can find"),
    "test_duration": (_VALUE, "It is down for so long at each test"),
    "costs": (_the("costs"), "Of each failure, planned replacement, test and inspection"),
    "downtime_cost": (_VALUE, "The cost of a unit of time with the top failed"),
    "crews": (_by_name(_the("crew")), "Repair crews that components share"),
    "size": (_COUNT, "How many repairs it can make at a time"),
    "beta_detected": (_VALUE, "The beta factor of the failures that are found at once"),
    "phases": (_list(_the("phase")), "Fails for good once what the present phase needs has failed"),
    "test_interval": (_VALUE, "A failure stays hidden until the next test"),
    "first_test": (_VALUE, "When the tests begin"),
    "replace_every": (_VALUE, "As good as new at each multiple of this time"),
    "and": (_INPUTS, "Fails when all inputs fail"),
    "or": (_INPUTS, "Fails when any input fails"),
    "xor": (_INPUTS, "Fails when an odd number of inputs fail"),
    "not": (_one_or_list(_the("input")), "Fails when its input works"),
    "atleast": (_COUNT, "Fails when so many of its inputs fail"),
    "k_of_n": (_COUNT, "Works while so many of its inputs work"),
    "of": (_INPUTS, "The inputs of a vote"),
    "series": (_INPUTS, "Works while all inputs work"),
    "parallel": (_INPUTS, "Works while any input works"),
    "diagram": (_list(_INPUTS), "Directed chains of blocks, from in to out"),
    "network": (_the("network"), "Works while its links join the source and the sink"),
    "source": (_NAME, "One end"),
    "sink": (_NAME, "The other end"),
    "links": (_by_name(_list(_NAME)), "Each node with the two points that it joins"),
    "coverage": (_VALUE, "The chance that a failed input is contained"),
    "sum": (_INPUTS, "The sum of the inputs' performance"),
    "min": (_INPUTS, "The least of the inputs' performance"),
    "max": (_INPUTS, "The greatest of the inputs' performance"),
    "parents": (_INPUTS, "The nodes that its probabilities rest on"),
    "table": (_list(_the("row")), "The first row that matches counts"),
    "when": (_one_or_list(_NAME), "A state of each parent, or any"),
    "noisy_or": (_by_name(_VALUE), "Each input with the chance that its failure fails the gate"),
    "leak": (_VALUE, "The chance that it fails with no failed input"),
    "standby": (_INPUTS, "The member in service, then its spares"),
    "dormancy": (_VALUE, "How fast a spare ages: 0 is cold, 1 is hot"),
    "switch": (_VALUE, "The chance that a changeover succeeds"),
    "load_sharing": (_INPUTS, "Members that age faster as others fail"),
    "needs": (_COUNT, "How many members must work"),
    "factors": (_VALUES, "How fast the survivors age with 0, 1, .. members failed"),
    "pand": (_INPUTS, "Fails when all inputs have failed, in this order"),
    "por": (_INPUTS, "Fails when the first input fails before any other"),
    "strict": (_FLAG, "A tie is out of order"),
    "members": (_list(_NAME), "The components that it is made of, or serves"),
    "beta": (_VALUES, "The share of failures that strike all members"),
    "mgl": (_VALUES, "The multiple Greek letters"),
    "alpha": (_VALUES, "The alpha factors"),
    "phi": (_VALUES, "The share of the law that each subset of 1, 2, .. members takes"),
    "staggered": (_FLAG, "The members are tested in turn"),
    "split": ({"enum": ["hazard", "probability"]}, "What the factors share out, for a life"),
    "trigger": (_NAME, "The node whose failure acts"),
    "dependents": (_list(_NAME), "The components that it fails"),
    "probability": (_VALUE, "The chance that it acts"),
    "in_order": (_list(_NAME), "Each starts to age when the one before has failed"),
    "exclusive": (_list(_NAME), "At most one fails"),
}


_PHASE: dict[str, tuple[Schema, str]] = {
    "until": (_VALUE, "The time at which it ends"),
    "needs": (_the("input"), "What must work throughout"),
    "stress": (_by_name(_VALUE), "How fast these nodes age"),
}


_DATA: dict[str, tuple[Schema, str]] = {
    "node": (_NAME, "The node that every row is of"),
    "columns": (
        _by_name({"anyOf": [_NAME, {"type": "null"}]}),
        "The table's heading for each of ours, as in time: Hours",
    ),
    "failed": (_one_or_list({"anyOf": [_NAME, _FLAG]}), "What the status column says for a failure"),
}


_TREE: dict[str, tuple[Schema, str]] = {
    "frequency": ({"type": ["string", "number", "null"]}, "How often its initiator comes, as in 0.03 /year"),
    "force": (_by_name(_NAME), "Nodes that are held in a state, in this tree alone"),
    "sequences": (_by_name(_the("sequence")), "What can follow the initiator"),
    "headings": ({"anyOf": [_one_or_list(_NAME), _by_name(_NAME)]}, "Their order in the picture, or each with a title"),
    "initiator": (_NAME, "The initiating event, if its name is not the tree's"),
    "label": _KEYS["label"],
    "works": (_one_or_list(_NAME), "The nodes that work on this path"),
    "fails": (_one_or_list(_NAME), "The nodes that fail on this path"),
    "factor": _KEYS["factor"],
    "branches": (_one_or_list(_NAME), "HEADING=WAY at each fork, where the forks are not its nodes"),
    "paths": (_list(_the("route")), "Several paths that end in this sequence"),
    "end": (_NAME, "Its end state"),
}


def _entry(keys: Iterable[str], *required: str, known: dict[str, tuple[Schema, str]] = _KEYS) -> Schema:
    return {
        "type": "object",
        "properties": {key: {**known[key][0], "description": known[key][1]} for key in keys},
        "patternProperties": {r"[^\w\s]|^\d": {"type": "null"}},  # the same pieces
        "additionalProperties": False,
        "required": list(required),
    }


def _in_template(part: Any, used: set[str]) -> Any:
    """There, an argument may stand for the value of any key. `used` gathers the definitions that it names."""
    if not isinstance(part, dict):
        return [_in_template(each, used) for each in part] if isinstance(part, list) else part
    made = {key: _in_template(each, used) for key, each in part.items()}
    if "$ref" in part:
        used.add(name := part["$ref"].rpartition("/")[2])
        made |= _the(f"{name}_in_template")
    if "properties" in part:
        own = made["properties"].items()
        made["properties"] = {k: {"anyOf": [each, _LAW], "description": each.pop("description")} for k, each in own}
    return made


def model_schema() -> Schema:
    schema, used = _plain_schema(), set[str]()
    definitions, template = schema["definitions"], _entry(TEMPLATE_KEYS, "nodes")
    definitions["template"] = template | {"properties": _in_template(template["properties"], used)}
    while missing := sorted(name for name in used if f"{name}_in_template" not in definitions):
        definitions |= {f"{name}_in_template": _in_template(definitions[name], used) for name in missing}
    return schema


def _plain_schema() -> Schema:
    node, named = _entry(NODE_KEYS), _entry((*NODE_KEYS, *SHORT_KEYS))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A bayrel model",
        **_entry(WRITTEN_KEYS),
        "anyOf": [{"required": [key]} for key in ("nodes", *FILE_KEYS)],
        "definitions": {
            "node": {**node, "oneOf": [{"required": [form]} for form in FORMS]},
            "named_node": {**named, "oneOf": [{"required": [form]} for form in (*FORMS, "use")]},
            "input": {"anyOf": [_NAME, _the("node")]},
            "row": _entry(("when", *LAWS), "when"),
            "network": _entry(("source", "sink", "links"), "source", "sink", "links"),
            "parameter": _entry(TIES["parameters"], "distribution"),
            "group": _entry(TIES["common_causes"], "members"),
            "dependency": _entry(TIES["dependencies"], "trigger", "dependents"),
            "restriction": _entry(TIES["restrictions"]),
            "crew": _entry(TIES["crews"], "members"),
            "transition": _entry(TRANSITION_KEYS, *TRANSITION_KEYS),
            "phase": _entry(PHASE_KEYS, "needs", known=_PHASE),
            "costs": _entry(COSTS, known={key: (_VALUE, f"The cost of each {key}") for key in COSTS}),
            "data_file": _entry(DATA_KEYS, "file", known=_KEYS | _DATA),
            "event_tree": _entry(TIES["event_trees"], "sequences", known=_TREE),
            "sequence": _entry(SEQUENCE_KEYS, known=_TREE),
            "route": _entry(ROUTE_KEYS, known=_TREE),
            "path": _entry(TIES["sequences"], "node"),
        },
    }
