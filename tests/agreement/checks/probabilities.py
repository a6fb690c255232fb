"""The commands that give probabilities, against the reference."""

import csv
import itertools
import json
import math

import bayrel
from agreement.observations import fleets
from agreement.reference.answers import Reference
from agreement.reference.design import Event
from agreement.reference.upkeep import BEFORE
from agreement.reference.values import UnspecifiedError
from agreement.trial import CALLED, EARLIER, LATER, SAMPLING, Number, number, probability, total


def every_state(trial, names=None):
    for name in names or trial.design.named:
        for state in trial.design.nodes[name].states:
            yield Event(name, frozenset([state]))


def compare_states(trial, kind, analysis, given=(), forced=None):
    for index, result in enumerate(analysis.results):
        for event in every_state(trial, [name for name in result.nodes if name in trial.design.named]):
            asked = [trial.seen(event, result.time)]
            trial.has_chance(kind, probability(analysis, event, index), asked, given, forced)


def states(trial):
    design = trial.design
    expected = {name: tuple(map(str, design.nodes[name].states)) for name in design.named}
    listed = {name: trial.model.nodes[name] for name in design.named}
    trial.holds("the states", all(set(listed[n]) == set(expected[n]) for n in listed), f"{listed}, not {expected}")
    analysis = trial.analyze(time=[LATER, 0.0, trial.time, EARLIER], nodes=design.named)
    with trial.cell("check"):
        trial.model.check(nodes=design.named, top=trial.question.get("top"), **SAMPLING)
    compare_states(trial, "all nodes", analysis)
    compare_states(trial, "the top alone", trial.analyze())
    result = analysis.results[2]
    if demand := trial.question.get("demand"):
        met = Event(trial.top, frozenset(design.nodes[trial.top].states) - trial.failure.states)
        found = number(result.demand[demand], (result.demand_errors or {}).get(demand))
        trial.has_chance("demand", found, [trial.seen(met)])
    for name, ends in trial.document.get("sequences", {}).items():
        ends = [end if isinstance(end, dict) else {"node": end} for end in ends]
        paths = [(end.get("factor", 1), probability(analysis, design.event(end["node"]), 2)) for end in ends]
        found = number(result.sequences[name], (result.sequence_errors or {}).get(name))
        trial.equal("sequences", name, found, total(Number(k * p.value, k * p.error) for k, p in paths))
    is_maintained = any(node.recovers for node in design.nodes.values())
    trial.holds("quantity", (analysis.quantity == "availability") == is_maintained, analysis.quantity)


def evidence(trial):
    now, earlier = trial.evidence(), trial.evidence(EARLIER)
    for kind, present, past in (("evidence", now, []), ("earlier evidence", [], earlier), ("both", now, earlier)):
        given = [*map(trial.seen, present), *(trial.seen(text, EARLIER) for text in past)]
        texts = [*present, *(f"{text}@{EARLIER}" for text in past)]
        with trial.cell(kind):
            if not given or (kind == "both" and not (now and earlier)):
                continue
            if trial.reference().chance(given).value > 0.02:
                times = trial.time if present else [0.0, trial.time, LATER]
                compare_states(trial, kind, trial.analyze(time=times, nodes=trial.design.named, given=texts), given)


def mean_life(trial):
    analysis = trial.analyze(mttf=True)
    found = number(analysis.mttf, analysis.mttf_error)
    trial.agrees("mean life", "mttf", found, lambda reference: reference.mean_life(trial.failure))


def simulate(trial):
    """Rows are what a test finds, of one fleet whose parameters are reported."""
    path, count = trial.folder / "simulated.csv", 2000
    written = trial.model.simulate(path, rows=2 * count, time=[EARLIER, trial.time], **SAMPLING)
    if "v[1]" in written.parameters:  # each site has a draw of its own, so keep to one
        written = trial.model.simulate(path, rows=2 * count, time=[EARLIER, trial.time], groups=1, **SAMPLING)
    if trial.has_prior_in_place:
        raise UnspecifiedError("rows of one draw of a prior that is written in place")
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    drawn = {name[0]: value for name, value in written.parameters.items() if name in ("u", "v[1]")}
    points = [point._replace(scope=point.scope | drawn) for point in fleets(trial.points)[0]]
    references = {}

    def of_this_fleet(reference):
        if drawn and reference not in references:
            references[reference] = Reference(trial.design, points, reference.moments, reference.histories)
        return references.get(reference, reference)

    for time in (EARLIER, trial.time):
        own = [row for row in rows if float(row.get("time", time)) == time]
        for event in every_state(trial):
            for events in ([event], [event, trial.failure]):
                share = sum(all(row[name] in map(str, states) for name, states in events) for row in own) / len(own)
                found = Number(share, math.sqrt((share * (1 - share) + CALLED / len(own)) / len(own)))
                asked = [trial.seen(each, time, BEFORE) for each in events]
                trial.agrees("rows", f"{events} at {time}", found, lambda r, a=asked: of_this_fleet(r).chance(a))


def independence(trial):
    """Where it is claimed, the state of one node must leave the other's chances as they are."""
    names = trial.design.named
    pairs = list(itertools.combinations(names, 2))
    for first, second in trial.rng.sample(pairs, min(len(pairs), 10)):
        others = [name for name in names if name not in (first, second)]
        for known in ([], trial.rng.sample(others, min(len(others), 1)), others):
            if trial.model.independence(first, second, given=known).independent:
                _compare_joint(trial, first, second, known)


def _compare_joint(trial, first, second, known):
    given = []
    for name in known:  # the likeliest states
        sightings = map(trial.seen, every_state(trial, [name]))
        given.append(max(sightings, key=lambda seen: trial.reference().chance([seen], given).value))
    for one, other in itertools.product(every_state(trial, [first]), every_state(trial, [second])):
        asked, more = [trial.seen(one)], [*given, trial.seen(other)]

        def change(reference, asked=asked, more=more):
            without, within = reference.chance(asked, given), reference.chance(asked, more)
            spread = math.sqrt(without.value * (1 - without.value) / within.count) if within.count else 0.0
            return within._replace(value=within.value - without.value, error=spread, count=0)

        if trial.reference().chance(more).value > 0.03:
            trial.agrees("a claim", f"the change in {one} by {other}, given {known}", Number(0.0), change)


def batch(trial):
    single, path = trial.analyze(), trial.folder / "batch.json"
    path.write_text(json.dumps(trial.document))
    (outcome,) = bayrel.batch("analyze", [path], **SAMPLING, **trial.question).models
    trial.holds("an error", outcome.result is not None, str(outcome.message))
    if outcome.result:
        trial.equal("batch", "the top", probability(outcome.result, trial.failure), probability(single, trial.failure))
