"""A converted model gives the same answers, or `convert` warned of what differs."""

import re

import bayrel
from agreement.checks.flat_files import compare_flat_files
from agreement.checks.rewrites import answers, mean_life
from agreement.reference.design import Event
from agreement.trial import LATER, SAMPLING, SOLVED, Number, probability, total
from bayrel._formats.losses import Loss

FORMATS = ("yaml", "json", "xml", "dft", "bif", "xdsl", "net", "xmlbif")
# What each loss excuses. Any other warning excuses nothing.
_OF_NUMBERS = {Loss.ANY, Loss.DATA, Loss.HOT_SPARES, Loss.MEANS}
_OF_TIMES = {Loss.TIMES}
_OF_MEAN_LIFE = {Loss.TIMES, Loss.HISTORY, Loss.FAILURE, Loss.LEVELS}


def losses_in(warnings):
    patterns = {loss: ".*".join(map(re.escape, re.split(r"{\w+}", loss.warning))) for loss in Loss if loss.warning}
    return {loss for loss, pattern in patterns.items() if any(re.fullmatch(pattern, each) for each in warnings)}


def convert(trial):
    expected, life = answers(trial, trial.model, trial.design.named), None
    with trial.cell("mean life"):
        life = mean_life(trial, trial.model)
    if trial.tables:
        _compare_retimed(trial, expected)
    for extension in FORMATS:
        with trial.cell(extension):
            (folder := trial.folder / extension).mkdir()
            written = trial.model.convert(folder / f"model.{extension}", **SAMPLING)
            losses = set() if extension in ("yaml", "json") else losses_in(written.warnings)
            if not losses & _OF_NUMBERS:
                _compare(trial, extension, bayrel.load(written.file), expected, life, losses)
            if extension == "xml":
                compare_flat_files(trial, written.file)


def _compare_retimed(trial, expected):
    """A model file saved with another mission time is still the same model, with its data dated as they were."""
    written = trial.model.convert(trial.folder / "retimed.yaml", time=LATER)
    found = answers(trial, bayrel.load(written.file), trial.design.named)
    for key, chance in expected.items():
        trial.equal("another mission time", str(key), found[key], chance, SOLVED)


def _compare(trial, extension, model, expected, life, losses):
    """The top must be there, with its failure. Other nodes count as far as they are."""
    design = trial.design
    names = [name for name in design.named if name in model.nodes]
    same = [name for name in names if set(model.nodes[name]) == set(map(str, design.nodes[name].states))]
    times = [trial.time] if losses & _OF_TIMES else [trial.time, LATER]
    if trial.top not in names:
        trial.holds(f"{extension}: the top is lost", Loss.LEFT_OUT in losses, f"it has {list(model.nodes)}")
        return
    analysis = model.analyze(top=trial.top, time=times, nodes=names, **SAMPLING)
    for index, time in enumerate(times):
        for name in names:
            states = design.nodes[name].states if name in same else design.nodes[name].failed or ()
            for own in [[state] for state in states] if name in same else [states]:
                if name not in same and (not own or "failed" not in model.nodes[name]):
                    continue
                parts = [expected[name, str(state), time] for state in own]
                event = Event(name, own if name in same else ["failed"])
                what = f"{name} in {sorted(own)} at {time}; losses {[loss.name for loss in losses]}"
                trial.equal(
                    f"{extension}: probabilities", what, probability(analysis, event, index), total(parts), SOLVED
                )
    if life and not losses & _OF_MEAN_LIFE and (trial.top in same or not trial.question):
        again = model.analyze(**{"top": trial.top, "time": trial.time} | trial.question, mttf=True, **SAMPLING)
        trial.equal(f"{extension}: mean life", "mttf", Number(again.mttf, again.mttf_error or 0.0), life, 1e-5)
