"""Forcing, importance, diagnosis and cut sets."""

import itertools
from collections import Counter, defaultdict

import bayrel
from agreement.checks.probabilities import compare_states, every_state
from agreement.reference.design import COMPONENTS, DYNAMIC, Event
from agreement.reference.enumeration import Enumeration
from agreement.reference.values import UnspecifiedError
from agreement.trial import Number, number, probability, total

_ALL = 1000


def _ordered(trial):
    return [name for name in trial.design.named if trial.design.nodes[name].failed and name != trial.top]


def _failed_word(node):
    """What follows `=` to force its failure."""
    return "failed" if len(node.failed) > 1 else next(iter(node.failed))


def force(trial):
    """A node with several failed states takes them in the proportions that it has at the mission time."""
    names = _ordered(trial)
    groups = [node.name for node in trial.design.nodes.values() if node.form in DYNAMIC]  # they bear on their inputs
    for name in dict.fromkeys([*groups[:1], *trial.rng.sample(names, min(len(names), 2))]):
        node = trial.design.nodes[name]
        for word in (_failed_word(node), node.best):
            with trial.cell("force"):
                analysis = trial.analyze(force={name: word}, time=trial.time, nodes=trial.design.named)
                held = {word: 1.0}
                if word not in node.states:
                    own = {s: probability(analysis.baseline, Event(name, {s})) for s in node.states if s in node.failed}
                    if any(share.error for share in own.values()) or not any(share.value for share in own.values()):
                        raise UnspecifiedError("forcing in proportions that are sampled or all zero")
                    held = {s: share.value / sum(each.value for each in own.values()) for s, share in own.items()}
                compare_states(trial, "forced", analysis, forced={name: held})
                if (top := probability(analysis, trial.failure)).value > 0.01:
                    ranked = trial.ask("importance", force={name: word})
                    trial.equal("forced importance", name, number(ranked.probability, ranked.probability_error), top)


def importance(trial):
    names = _ordered(trial)
    for given in trial.occasions():
        texts = given.texts
        with trial.cell("importance"):
            result = trial.ask("importance", nodes=names, given=texts)
            plain = trial.analyze(nodes=names, given=texts)
            top = probability(plain, trial.failure)
            trial.equal("the top", "P", number(result.probability, result.probability_error), top)
            for name in names:
                if top.value > 0.01 and not any(text.startswith(f"{name}=") for text in texts):
                    _compare_measures(trial, result, name, given, top, probability(plain, trial.design.event(name)))
                    _compare_states_of(trial, result, name, given, top)


def _forced_chance(trial, name, word, given):
    """None where forcing leaves the evidence no chance, which the reference must confirm."""
    try:
        return trial.failure_chance(force={name: word}, given=given.texts)
    except bayrel.InputError:
        node = trial.design.nodes[name]
        held = dict.fromkeys([word] if word in node.states else node.failed, 1.0)
        if not given.seen or trial.reference(forced={name: held}).chance(given.seen).value:
            raise
        return None


def _measure(result, name, key):
    return number(getattr(result.components[name], key), result.errors and getattr(result.errors[name], key))


def _compare_measures(trial, result, name, given, top, own):
    node = trial.design.nodes[name]
    high, low = (_forced_chance(trial, name, word, given) for word in (_failed_word(node), node.best))
    if not high or not low:
        return
    spread = (high.error + low.error + top.error + own.error) / top.value * max(1, high.value / top.value)
    expected = {
        "birnbaum": Number(high.value - low.value, high.error + low.error),
        "criticality": Number((high.value - low.value) * own.value / top.value, spread),
        "raw": Number(high.value / top.value, spread),
        "fussell_vesely": Number(1 - low.value / top.value, spread * max(1, low.value / top.value)),
    }
    if low.value > 0.01:
        expected["rrw"] = Number(top.value / low.value, (top.error + low.error * top.value / low.value) / low.value)
    for key, value in expected.items():
        what = f"{key} of {name} given {given.texts}"
        trial.equal(f"{key} against force", what, _measure(result, name, key), value, 100 * trial.tolerance)
    seen = [trial.seen(trial.failure), *given.seen]
    trial.has_chance("diagnostic", _measure(result, name, "diagnostic"), [trial.seen(name)], seen)


def _compare_states_of(trial, result, name, given, top):
    """Each of several failed states is listed too."""
    node = trial.design.nodes[name]
    for state in node.failed if len(node.failed) > 1 else ():
        trial.holds("each failed state is listed", f"{name}={state}" in result.components, f"{name}={state}")
        if f"{name}={state}" in result.components and (high := _forced_chance(trial, name, state, given)):
            expected = Number(high.value / top.value, (high.error + top.error * high.value / top.value) / top.value)
            found = _measure(result, f"{name}={state}", "raw")
            trial.equal("raw of a state against force", f"{name}={state}", found, expected, 100 * trial.tolerance)


def diagnose(trial):
    design = trial.design
    for texts, seen in trial.occasions():
        given = seen or [trial.seen(trial.failure)]
        if not trial.reference().chance(given).value > 0.02:
            continue
        result = trial.ask("diagnose", given=texts, nodes=design.named, best=_ALL)
        trial.has_chance("the evidence", number(result.evidence_probability, result.evidence_error), given)
        analysis = trial.analyze(given=texts, nodes=design.named) if texts else None
        for event in every_state(trial):
            (name, (state,)) = event
            found = number(result.components[name][str(state)], result.errors and result.errors[name][str(state)])
            trial.has_chance("posteriors", found, [trial.seen(event)], given)
            if analysis:
                trial.equal("posteriors against given", f"{name}={state}", found, probability(analysis, event))
        _compare_configurations(trial, result, given)


def _compare_configurations(trial, result, given):
    """Summed over the events of ties, which are no nodes of the document."""
    chances = [configuration.probability for configuration in result.configurations]
    is_ranked = all(a >= b - 1e-12 for a, b in itertools.pairwise(chances))
    trial.holds("configurations are ranked", is_ranked, str(chances))
    if len(chances) == _ALL or any("configurations were left out" in warning for warning in result.warnings):
        return
    chancy = [node for node in trial.design.nodes.values() if node.has_chance and node.form != "house"]
    alike = defaultdict(list)
    for configuration in result.configurations:
        texts = tuple(f"{node.name}={configuration.states.get(node.name, node.best)}" for node in chancy)
        alike[texts].append(number(configuration.probability, configuration.error))
    for texts, parts in list(alike.items())[:6]:
        trial.has_chance("configurations", total(parts), [*map(trial.seen, texts)], given)
    trial.equal(
        "configurations",
        f"their sum given {given}",
        total(part for parts in alike.values() for part in parts),
        Number(1.0),
    )


def cutsets(trial):
    result, design = trial.ask("cutsets", best=_ALL), trial.design
    sizes = Counter(len(cut.events) for cut in result.cut_sets)
    by_order = {int(order): count for order, count in result.by_order.items() if count}
    trial.holds("counts", by_order == sizes and result.count == sizes.total(), f"{by_order}, but listed {sizes}")
    members = {name for group in design.groups.values() for name in group["members"]}
    components = {name for name in design.named if design.nodes[name].form in COMPONENTS} - members
    for cut in result.cut_sets:
        if cut.events and not design.dependencies and all(text.partition("=")[0] in components for text in cut.events):
            trial.has_chance("probability", number(cut.probability, cut.error), [*map(trial.seen, cut.events)])
    below = [design.nodes[name] for name in design.below(trial.top)]
    if not design.has_memory and all(node.form in COMPONENTS or not node.has_chance for node in below):
        _compare_sets(trial, result)


def _compare_sets(trial, result):
    """With the least sets of components and common causes that fail the top while all else is at its best."""
    design = trial.design
    enumeration = Enumeration(design, trial.time, scope=trial.points[0].scope)
    best = {event: "working" for events in enumeration.causes.values() for event in events}
    best |= {n.name: n.best for n in design.nodes.values() if n.form in COMPONENTS and n.form != "house"}
    best = {name: state for name, state in best.items() if name not in enumeration.causes}
    for node in (design.nodes[name] for name in best if name in design.nodes and not design.nodes[name].failed):
        others = [state for state in node.states if node.name != trial.top or state not in trial.failure.states]
        likeliest = max(sorted(others), key=lambda state: enumeration.probability({node.name: state}))
        best[node.name] = node.states[0] if node.form == "transitions" else likeliest
    failing = {
        frozenset((name, world[name]) for name in best if world[name] != best[name])
        for world, _ in enumeration.worlds
        if world[trial.top] in trial.failure.states
    }
    expected, found = {cut for cut in failing if not any(other < cut for other in failing)}, set()
    for cut in result.cut_sets:
        own = set(map(frozenset, itertools.product(*(_spelt_out(design, enumeration, text) for text in cut.events))))
        found |= own
        if len(trial.points) == 1:
            chance = sum(enumeration.probability(dict(events)) for events in own)
            trial.equal("probability", str(cut.events), number(cut.probability, cut.error), Number(chance))
    trial.holds("the sets", found == expected, f"{[*map(dict, found)]}, not {[*map(dict, expected)]}")


def _spelt_out(design, enumeration, text):
    """In a cut set, the name of a group's member stands for the event that strikes it alone."""
    name = text.partition("=")[0]
    if "[" in text or name in enumeration.causes:
        return [(enumeration.causes[name][0] if name in enumeration.causes else text, "failed")]
    return [(name, state) for state in design.event(text).states]
