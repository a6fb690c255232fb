"""The same system, written another way, gives the same answers. Each rewrite edits a copy of the document in place."""

import copy

import bayrel
from agreement.editing import laws, put
from agreement.reference.design import Design, Event, written_inputs
from agreement.reference.values import split_law
from agreement.trial import LATER, SOLVED, number, probability

_ANY_ORDER = ("and", "or", "xor", "series", "parallel", "of", "sum", "min", "max", "load_sharing", "diagram")


def _reversed(mapping):
    return dict(reversed(mapping.items()))


def _bare_inputs(design, node):
    """Whether it reads only the failures of named nodes, so that a block may stand for a gate."""
    return all(isinstance(text, str) and text in design.named for text in written_inputs(node.written))


def definitions_reordered(document, design):
    for section in ("nodes", "parameters", "common_causes", "dependencies", "restrictions"):
        if section in document:
            document[section] = _reversed(document[section])


def inputs_reordered(document, design):
    ties = [tie for section in ("common_causes", "restrictions") for tie in document.get(section, {}).values()]
    for written in [*document["nodes"].values(), *ties]:
        for key in written.keys() & {*_ANY_ORDER, "members", "exclusive"}:
            written[key] = written[key][::-1]
        if "noisy_or" in written:
            written["noisy_or"] = _reversed(written["noisy_or"])


def modes_reordered(document, design):
    """Unless a block takes the worst of them."""
    for written in document["nodes"].values():
        if "modes" in written and not any(node.is_graded and len(node.states) > 2 for node in design.nodes.values()):
            written["modes"] = _reversed(written["modes"])


def one_mode(document, design):
    splits = any("split" in group for group in design.groups.values())
    for written in document["nodes"].values():
        if "life" in written and "states" not in written and not splits:
            written["modes"] = {"failed": written.pop("life")}


def weibull_of_shape_one(document, design):
    """But a trigger strikes a node's modes in their proportions only where their rates are written as constant."""
    struck = {name for each in document.get("dependencies", {}).values() for name in each["dependents"]}
    if any("modes" in document["nodes"].get(name, ()) for name in struck):
        return
    for path, text in list(laws(document)):
        family, arguments = split_law(text)
        if family == "exponential":
            put(document, path, f"weibull(shape=1, scale={arguments.get('mean') or '1 / ' + arguments['rate']})")


def hot_standby(document, design):
    """Where nothing else waits or is shared as a spare."""
    if any(node.form == "standby" or "dormancy" in node.written for node in design.nodes.values()):
        return
    for name, written in document["nodes"].items():
        if written.keys() == {"and"} and _bare_inputs(design, design.nodes[name]):
            document["nodes"][name] = {"standby": written["and"], "dormancy": 1}
            return


def beta_of_zero(document, design):
    members = {name for group in design.groups.values() for name in group["members"]}
    for name, written in document["nodes"].items():
        can_share_law = written.keys() & {"life", "modes", "failure", "reliability"} and "beta(" not in str(written)
        if can_share_law and name not in members:
            document["nodes"]["Twin"] = {key: entry for key, entry in written.items() if key != "dormancy"}
            document.setdefault("common_causes", {})["Never"] = {"members": [name, "Twin"], "beta": 0}
            return


def coverage_of_one(document, design):
    for name, written in document["nodes"].items():
        keeps_states = not design.nodes[name].is_graded or design.nodes[name].states == ["working", "failed"]
        if keeps_states and written.keys() & {"and", "atleast", "parallel", "k_of_n", "diagram", "network"}:
            written.setdefault("coverage", 1)


def blocks_for_gates(document, design):
    for name, written in document["nodes"].items():
        node = design.nodes[name]
        if "states" in written or not _bare_inputs(design, node):
            continue
        if node.form == "atleast":
            written["k_of_n"] = len(written["of"]) - written.pop("atleast") + 1
        elif node.form in ("and", "or") and any(parent.states == ["working", "failed"] for parent in node.parents):
            written["parallel" if node.form == "and" else "series"] = written.pop(node.form)


def gates_in_between(document, design):
    for name in design.named:
        written = document["nodes"][name]
        for key in written.keys() & {"and", "or", "xor", "pand", "por", "standby", "load_sharing"}:
            for i, text in enumerate(written[key]):
                if isinstance(text, str):
                    written[key][i] = between = f"Via{text.replace('=', '')}"
                    document["nodes"][between] = {"or": [text]}


def nested_gates_named(document, design):
    for name in design.named:
        for inputs in (document["nodes"][name].get(key, ()) for key in ("and", "or")):
            for i, nested in enumerate(inputs):
                if isinstance(nested, dict):
                    inputs[i] = f"Inner{name}{i}"
                    document["nodes"][inputs[i]] = nested


def worst_states_listed(document, design):
    graded = {p.name for node in design.nodes.values() if node.is_graded for p in [node, *node.parents]}
    for name, written in document["nodes"].items():
        if (node := design.nodes[name]).failed and name not in graded and "level" not in written:
            written["failed_states"] = [state for state in node.states if state in node.failed]


def _components(document, design):
    """Those with lives that stand in no common-cause group, with their names."""
    members = {name for group in design.groups.values() for name in group["members"]}
    return [(n, own) for n, own in document["nodes"].items() if own.keys() & {"life", "modes"} and n not in members]


def plain_coverages_written(document, design):
    for _, written in _components(document, design):
        if "test_interval" in written:
            written.setdefault("test_coverage", 1)
            written.setdefault("test_duration", 0)
        if written.keys() & {"repair", "test_interval"}:
            written.setdefault("diagnostic_coverage", int("test_interval" not in written))


def beta_detected_written(document, design):
    for group in document.get("common_causes", {}).values():
        if "beta" in group and "diagnostic_coverage" in design.written[group["members"][0]]:
            group.setdefault("beta_detected", group["beta"])


def markov_for_a_life(document, design):
    crewed = {name for crew in document.get("crews", {}).values() for name in crew["members"]}
    for name, written in _components(document, design):
        texts = [written[key] for key in ("life", "repair") if key in written]
        is_plain = written.keys() <= {"life", "repair", "dormancy"} and name not in crewed and not design.restrictions
        if is_plain and all(str(text).startswith("exponential(rate") for text in texts):
            ends, rates = [("working", "failed"), ("failed", "working")], [split_law(text)[1]["rate"] for text in texts]
            moves = [{"from": a, "to": b, "rate": rate} for (a, b), rate in zip(ends, rates, strict=False)]
            kept = {key: entry for key, entry in written.items() if key == "dormancy"}
            document["nodes"][name] = {"states": ["working", "failed"], "transitions": moves, **kept}
            return


def phases_halved(document, design):
    for written in document["nodes"].values():
        if "phases" in written:
            first = written["phases"][0]
            written["phases"] = [first | {"until": first["until"] / 2}, *written["phases"]]


REWRITES = (
    definitions_reordered,
    inputs_reordered,
    modes_reordered,
    one_mode,
    weibull_of_shape_one,
    hot_standby,
    beta_of_zero,
    coverage_of_one,
    blocks_for_gates,
    gates_in_between,
    nested_gates_named,
    worst_states_listed,
    plain_coverages_written,
    beta_detected_written,
    markov_for_a_life,
    phases_halved,
)


def answers(trial, model, names):
    """By what they are: each state's probability at the mission time and later."""
    analysis = trial.analyze(model, time=[trial.time, LATER], nodes=names)
    return {
        (name, state, result.time): probability(analysis, Event(name, [state]), index)
        for index, result in enumerate(analysis.results)
        for name in names
        for state in result.nodes[name]
    }


def mean_life(trial, model):
    analysis = trial.analyze(model, mttf=True)
    return number(analysis.mttf, analysis.mttf_error)


def rewrites(trial):
    names, life = trial.design.named, None
    expected = answers(trial, trial.model, names)
    with trial.cell("mean life"):
        life = mean_life(trial, trial.model)
    with_life = REWRITES if life and not life.error else trial.rng.sample(REWRITES, 2)  # a sampled one is slow
    for rewrite in REWRITES:
        document, kind = copy.deepcopy(trial.document), rewrite.__name__.replace("_", " ")
        rewrite(document, Design(copy.deepcopy(document)))
        if str(document) == str(trial.document):
            continue
        with trial.cell(kind):
            model = bayrel.Model(**document)
            found = answers(trial, model, names)
            for key, chance in expected.items():
                trial.equal(kind, str(key), found[key], chance, SOLVED)
            if life and rewrite in with_life:
                trial.equal(kind, "mean life", mean_life(trial, model), life, 1e-5)
            if rewrite is definitions_reordered:
                compared = model.compare(trial.model)
                arcs = [*compared.false_arcs, *compared.missed_arcs, *compared.reversed_arcs]
                trial.holds("compare", not arcs, f"the arcs {arcs} differ")
