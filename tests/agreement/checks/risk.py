"""Frequencies against the reference, and what drives them against forcing. A model without trees gets some."""

import bayrel
from agreement.checks.conversions import losses_in
from agreement.checks.fallbacks import out_of_reach
from agreement.event_trees import event_trees
from agreement.reference.design import COMPONENTS, Event
from agreement.trial import SAMPLING, SOLVED, Number, number, total
from bayrel._formats.losses import Loss


def risk(trial):
    design, document = trial.design, dict(trial.document)
    if "event_trees" not in document:
        bare = [name for name in design.named if design.nodes[name].has_bare_name]
        if len(bare) < 2:
            return
        document["event_trees"] = event_trees(design, trial.rng, trial.rng.sample(bare, 2))
    model, trees = bayrel.Model(**document), document["event_trees"]
    frequencies = {name: document.get("frequencies", {}).get(name, tree["frequency"]) for name, tree in trees.items()}
    names = [name for name in design.named if design.nodes[name].failed]
    result = model.risk("Damage", nodes=names, **SAMPLING)
    trial.holds("sound trees get no warning", not any("sequences of" in w for w in result.warnings), str(result))
    analysis = model.analyze(**SAMPLING).results[0]
    for name, tree in trees.items():
        forced = {node: {state: 1.0} for node, state in tree.get("force", {}).items()} or None
        for sequence, written in tree["sequences"].items():
            found = _conditional(result, f"{name}/{sequence}", frequencies[name])
            trial.has_chance("a sequence", found, _seen(trial, written), forced=forced)
            if "sequences" not in document:
                expected = number(analysis.sequences[sequence], (analysis.sequence_errors or {}).get(sequence))
                trial.equal("a sequence against analyze", sequence, found, expected)
    damage = [key for key in result.sequences if key in ("Trip/T3", "Storm/S2", "Storm/S3", *_regrouped(document))]
    trial.equal("the end state", "Damage", _frequency(result), total(_conditional(result, key, 1) for key in damage))
    for given in list(trial.occasions())[1:]:
        with trial.cell("evidence"):
            seen = model.risk("Damage", trees="Trip", given=given.texts, best=0, **SAMPLING)
            found = _conditional(seen, "Trip/T3", frequencies["Trip"])
            trial.has_chance("given evidence", found, _seen(trial, trees["Trip"]["sequences"]["T3"]), given.seen)
    for name in trial.rng.sample(names, min(2, len(names))):
        _compare_measures(trial, model, result, name)
    _compare_cut_sets(trial, result, frequencies)
    with trial.cell("out of reach"):
        _compare_fallback(trial, model, result, names)
    with trial.cell("Open-PSA"):
        written = model.convert(trial.folder / "risk.xml", **SAMPLING)
        if not losses_in(written.warnings) & {Loss.ANY, Loss.DATA, Loss.MEANS, Loss.EVENT_TREES}:
            again = bayrel.load(written.file).risk("Damage", time=trial.time, best=0, **SAMPLING)
            for key in result.sequences:
                trial.equal("Open-PSA", key, _conditional(again, key, 1), _conditional(result, key, 1), SOLVED)
            trial.equal("Open-PSA", "Damage", _frequency(again), _frequency(result), SOLVED)


def _regrouped(document):
    return document.get("end_states", {}).get("Damage", ())


def _seen(trial, written):
    nodes = trial.design.nodes
    works = (Event(name, frozenset(nodes[name].states) - nodes[name].failed) for name in written.get("works", ()))
    return [*map(trial.seen, (*works, *written.get("fails", ())))]


def _conditional(result, key, frequency):
    return Number(
        result.sequences[key] / frequency, (result.errors.sequences.get(key, 0) if result.errors else 0) / frequency
    )


def _frequency(result):
    return number(result.frequency, result.errors and result.errors.frequency)


def _measure(result, name, key):
    errors = result.errors and result.errors.components
    return number(getattr(result.components[name], key), errors and getattr(errors[name], key))


def _compare_measures(trial, model, result, name):
    node, now = trial.design.nodes[name], _frequency(result)
    if len(node.failed) > 1 and "force" in str(model._system.document):
        return  # a tree's force may change the proportions of its failed states
    words = ("failed" if len(node.failed) > 1 else next(iter(node.failed)), node.best)
    high, low = (_frequency(model.risk("Damage", force={name: word}, best=0, **SAMPLING)) for word in words)
    expected = {"birnbaum": Number(high.value - low.value, high.error + low.error)}
    if now.value > 0.01:
        spread = (high.error + low.error + now.error) / now.value * max(1, high.value / now.value)
        expected["raw"] = Number(high.value / now.value, spread)
        expected["fussell_vesely"] = Number(1 - low.value / now.value, spread * max(1, low.value / now.value))
    for key, value in expected.items():
        trial.equal(f"{key} against force", name, _measure(result, name, key), value, 100 * trial.tolerance)


def _compare_cut_sets(trial, result, frequencies):
    design = trial.design
    members = {name for group in design.groups.values() for name in group["members"]}
    plain = {name for name in design.named if design.nodes[name].form in COMPONENTS} - members
    for cut in result.cut_sets:
        is_plain = cut.events and all(text.partition("=")[0] in plain for text in cut.events)
        if cut.initiator == "Trip" and is_plain and not design.dependencies:
            found = Number(cut.frequency / frequencies["Trip"], (cut.error or 0) / frequencies["Trip"])
            trial.has_chance("a cut set", found, [*map(trial.seen, cut.events)])


def _compare_fallback(trial, model, result, names):
    with out_of_reach():
        found = model.risk("Damage", nodes=names, **SAMPLING)
    trial.holds("it says that it is not exact", found.method != "exact", found.method)
    trial.equal("out of reach", "Damage", _frequency(found), _frequency(result), 100 * trial.tolerance)
    if found.bounds:
        low, high = found.bounds.frequency
        trial.holds("bounds hold", low - 1e-12 <= result.frequency <= high + 1e-12, f"{low} to {high}")
    for name in names:
        pair = (_measure(each, name, "birnbaum") for each in (found, result))
        trial.equal("out of reach", f"birnbaum of {name}", *pair, 100 * trial.tolerance)
    pair = ([round(cut.frequency, 9) for cut in each.cut_sets if not cut.error] for each in (found, result))
    trial.holds("the cut sets of a search", result.method != "exact" or next(pair) == next(pair), str(found))
