"""A model equals its expansion: as a template, as copies, in other units, and split over files."""

import copy
import json
import re
from unittest import mock

import bayrel
from agreement.editing import laws, leaves, named_values, put
from agreement.reference.values import join_law, split_law
from agreement.trial import LATER, SAMPLING, SOLVED, number

_IN_TEMPLATE = ("top", "nodes", "common_causes", "dependencies", "restrictions", "crews")
_TIMES = ("test_interval", "first_test", "replace_every", "replace_at_age", "test_duration", "repair", "until", "time")


def _chances(model, names, times):
    results = model.analyze(nodes=names, time=times, **SAMPLING).results
    return [
        {state: number(chance, each.errors and each.errors[name][state]) for state, chance in each.nodes[name].items()}
        for each in results
        for name in names
    ]


def _compare(trial, kind, found, expected):
    for own, other in zip(found, expected, strict=True):
        for state in other:
            trial.equal(kind, str(state), own[state], other[state], SOLVED)


def _as_copies(document, count):
    """Each plain number is an argument, whose default is wrong."""
    document = copy.deepcopy(document)
    values = {f"value{i}": each for i, each in enumerate(named_values(document).items())}
    for name, (path, _) in values.items():
        put(document, path, name)
    template = {key: document[key] for key in _IN_TEMPLATE if key in document} | {"arguments": dict.fromkeys(values, 0)}
    use = {"use": "Unit", "with": {name: value for name, (_, value) in values.items()}, "copies": count}
    shared = {key: document[key] for key in ("parameters", "covariates", "time") if key in document}
    return {"nodes": {"U": use}, "templates": {"Unit": template}, **shared}


def _in_hours(document):
    """A model in days, with its times and rates written in hours."""
    document = copy.deepcopy(document) | {"time_unit": "day"}
    written_laws = [*laws(document)]
    for path, value in [*leaves(document)]:
        if isinstance(value, int | float) and path[-1] in (*_TIMES, "rate"):
            put(document, path, f"{value / 24!r} /h" if path[-1] == "rate" else f"{value * 24!r} hours")
    for path, text in written_laws:
        family, arguments = split_law(text)
        for key, value in arguments.items():
            if key in ("rate", "scale", "mean", "median", "sd") and re.fullmatch(r"[\d.]+", value):
                arguments[key] = f"{value} /day" if key == "rate" else f"{float(value) * 24!r} h"
        put(document, path, join_law(family, arguments))
    return document


def short_forms(trial):
    document = {key: each for key, each in trial.document.items() if key != "data"}
    names, times, top = list(trial.design.named), [trial.time, LATER], trial.top
    expected = _chances(bayrel.Model(**document), names, times)
    with trial.cell("units"):
        found = _chances(bayrel.Model(**_in_hours(document)), names, [f"{24 * each} h" for each in times])
        _compare(trial, "units", found, expected)
    with trial.cell("include"):
        nodes = [*document["nodes"].items()]
        (trial.folder / "rest.json").write_text(json.dumps(document | {"nodes": dict(nodes[1::2])}))
        model = bayrel.Model(dict(nodes[::2]), include=trial.folder / "rest.json")
        _compare(trial, "include", _chances(model, names, times), expected)
    with trial.cell("template"):
        inner = ["U[2]" if name == top else f"U[2].{name}" for name in names]
        _compare(trial, "template", _chances(bayrel.Model(**_as_copies(document, 2)), inner, times), expected)
    with trial.cell("one copy for all"):
        voted, state = _as_copies(document, 3), next(iter(expected[names.index(top)]))
        voted |= {"nodes": voted["nodes"] | {"Vote": {"atleast": 2, "of": [f"U[*]={state}"]}}, "top": "Vote"}
        with mock.patch("bayrel._semantics.pooling.FEWEST_NODES", 0):
            found = _chances(bayrel.Model(**voted), ["Vote"], times)
        _compare(trial, "one copy for all", found, _chances(bayrel.Model(**voted), ["Vote"], times))
