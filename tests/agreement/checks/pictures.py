"""The report's figures and charts, and the numbers in a plot, against the commands."""

import re

from agreement.reference.design import Event
from agreement.reference.values import UnspecifiedError
from agreement.trial import EARLIER, SAMPLING, Number, number, probability

_PRINTED = 6e-3  # the relative error of three digits


def report(trial):
    given = trial.rng.choice(list(trial.occasions())).texts
    result = trial.ask("report", trial.folder / "report.html", given=given)
    parts, top = result.parts, trial.failure_chance(given=given)
    trial.equal("the answer", f"given {given}", probability(parts["analyze"], trial.failure), top)
    if "importance" in parts:
        part, alone = parts["importance"], trial.ask("importance", given=given)
        trial.equal("importance", "P", number(part.probability, part.probability_error), top)
        for name, measures in alone.components.items():
            errors = [each.errors and each.errors[name].birnbaum for each in (part, alone)]
            found = number(part.components[name].birnbaum, errors[0])
            trial.equal("importance", name, found, number(measures.birnbaum, errors[1]))
    if "diagnose" in parts and not given:
        part = parts["diagnose"]
        trial.equal("diagnose", "the evidence", number(part.evidence_probability, part.evidence_error), top)
    if "cutsets" in parts:
        found, alone = ({frozenset(c.events) for c in r.cut_sets} for r in (parts["cutsets"], trial.ask("cutsets")))
        trial.holds("cutsets", found == alone or parts["cutsets"].count > 10, f"{found}, but the command has {alone}")
    if "sensitivity" in parts:
        part = parts["sensitivity"]
        trial.equal("sensitivity", "P", number(part.probability, part.probability_error), trial.failure_chance())
    if "sil" in parts:
        found, alone = parts["sil"], trial.ask("sil", given=given)
        averages = (number(each.pfd_avg, (each.errors or {}).get("pfd_avg")) for each in (found, alone))
        trial.equal("sil", "PFDavg", *averages)
    if "availability" in parts:
        found = parts["availability"].results[0]
        trial.equal("availability", "Q", number(found.unavailability, (found.errors or {}).get("unavailability")), top)
    for part, reason in result.left_out.items():
        _compare_left_out(trial, part, reason, given, top)
    for chart in result._drawn:
        _compare_chart(trial, chart, parts, given, top)


def _compare_left_out(trial, part, reason, given, top):
    """A part is left out only where its command is refused."""
    with trial.cell(f"left out: {part}"):
        if "time budget" in reason:
            raise UnspecifiedError("a part of a report for which a busy machine had no time")
        if part in ("importance", "cutsets", "sensitivity", "fit"):
            trial.ask(part, **{"given": given} if part == "importance" else {})
            trial.disagree(f"left out: {part}", reason)
        elif part in ("curve", "picture"):
            trial.analyze(time=[EARLIER, trial.time], given=given)
            trial.disagree(f"left out: {part}", reason)


def _compare_chart(trial, chart, parts, given, top):
    if hasattr(chart, "boxes") and "arrows have rates" in chart.title:
        name = chart.title.partition(": ")[0]
        chances = trial.analyze(nodes=name, given=given)
        for box in (box for box in chart.boxes if box.note and not box.note.startswith("1 - ")):
            expected = probability(chances, Event(name, [box.label]))
            trial.equal("a state diagram", box.label, Number(float(box.note), expected.error), expected, _PRINTED)
    elif hasattr(chart, "tips"):
        shown = sum(tip.frequency for tip in chart.tips if tip.is_marked)
        is_known = any(trial.is_close(shown, part) for part in parts["risk"].initiators.values())
        trial.holds("an event tree", is_known, f"{chart.title} has {shown}")
    elif hasattr(chart, "boxes"):
        _compare_title(trial, "the picture", chart.title, top)
        for box in chart.boxes:
            name = box.label.rstrip(" †‡§")
            if name in trial.design.named and name != trial.top and re.fullmatch(r"[\d.e-]+", box.note):
                _compare_box(trial, name, float(box.note), given)
    elif chart.title.startswith("What matters"):
        for bar in chart.bars:
            expected = parts["importance"].components[bar.label].criticality
            trial.equal("the bars of importance", bar.label, Number(bar.value), Number(expected))
    elif chart.title == f"{trial.top} over time":
        _compare_curve(trial, chart, given)


def _compare_box(trial, name, shown, given):
    """A number alone is the node's chance of failure. A block that is read by a state has that in its label."""
    if trial.design.nodes[name].failed:
        expected = probability(trial.analyze(nodes=name, given=given), trial.design.event(name))
        trial.equal("a box of the picture", name, Number(shown, expected.error), expected, _PRINTED)


def _compare_curve(trial, chart, given):
    """At its middle and its end, as `analyze` has it at those times."""
    states = {str(state): state for state in trial.design.nodes[trial.top].states}
    for curve in chart.curves:
        if curve.label not in states and curve is not chart.curves[0]:
            continue
        for index in (len(curve.x) // 2 + 1, -1):
            is_state = curve.label in states and len(chart.curves) > 1
            event = Event(trial.top, [curve.label]) if is_state else trial.failure
            expected = probability(trial.analyze(time=float(curve.x[index]), given=given), event)
            shown = float(curve.y[index])
            shown = 1 - shown if chart.y_axis in ("reliability", "availability") else shown
            what = f"{curve.label} at {curve.x[index]} given {given}"
            trial.equal("the curve", what, Number(shown, 2 * expected.error), expected, 1e-5)


def _compare_title(trial, kind, title, top):
    shown = re.match(rf"{trial.top}\b[^:]*: (?:P\(.*?\) = )?(1 - )?([\d.]+(?:e-?\d+)?)", title)
    trial.holds(kind, bool(shown), f"no probability in {title!r}")
    if shown:
        value = float(shown[2].rstrip("."))
        trial.equal(kind, title, Number(1 - value if shown[1] else value, top.error), top, _PRINTED)


def plot(trial):
    given = trial.rng.choice(list(trial.occasions())).texts
    kind = trial.rng.choice([None, "tree", "blocks", "network"])
    figure = trial.model.plot(kind, given=given, **SAMPLING | trial.question)
    texts = [" ".join(text.get_text().split()) for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]
    title = next((text for text in texts if re.match(rf"{trial.top}\b[^:]*: ", text)), str(texts))
    _compare_title(trial, "the top", title, trial.failure_chance(given=given))
