"""What stands in for an exact answer, with the least effort, against that answer, which the other checks hold true."""

import contextlib
import dataclasses
import math
from unittest import mock

import bayrel
from agreement.trial import CALLED, SAMPLING, number
from bayrel._inference import trials

SEEDS = 8
_WIDEST = 2.1  # root mean square of deviations over errors; eight honest ones pass it once in 40,000 times
_ALL = 1000


@contextlib.contextmanager
def out_of_reach(blocks=1):
    """No exact answer is tried, and the trials stop after so many blocks, or the first batch."""
    study = bayrel.Model._study

    def hopeless(*arguments, **keywords):
        return dataclasses.replace(study(*arguments, **keywords), is_out_of_reach=True)

    with (
        mock.patch.object(bayrel.Model, "_study", hopeless),
        mock.patch.multiple(trials, _FEWEST_BLOCKS=blocks, _MOST_BLOCKS=blocks),
    ):
        yield


def numbers(result):
    """Each by a name, with its error."""
    if isinstance(result, bayrel.Importance):
        found = {"P": number(result.probability, result.probability_error)}
        for name, measures in result.components.items():
            errors = dataclasses.asdict(result.errors[name]) if result.errors else {}
            found |= {(name, k): number(each, errors.get(k)) for k, each in dataclasses.asdict(measures).items()}
        return found
    found = {}
    if isinstance(result, bayrel.Diagnosis):
        found = {tuple(each.states.items()): number(each.probability, each.error) for each in result.configurations}
        found["the evidence"] = number(result.evidence_probability, result.evidence_error)
    nodes, errors = (result.components, result.errors) if found else (result.results[0].nodes, result.results[0].errors)
    return found | {(n, s): number(p, errors and errors[n][s]) for n, own in nodes.items() for s, p in own.items()}


def deviations(found, exact, tolerance=1e-9):
    """In standard errors, for what both have. A ratio to a chance that may be zero says that its error is infinite."""
    for key, (expected, own) in exact.items():
        if key in found and math.isfinite(expected) and not math.isnan(found[key].value):
            gap, error = abs(found[key].value - expected), math.hypot(found[key].error, own)
            is_equal = gap <= tolerance * abs(expected) + 1e-300 or error == math.inf
            yield key, 0.0 if is_equal else gap / error if error else math.inf


def fallbacks(trial):
    named = trial.design.named
    ordered = [name for name in named if trial.design.nodes[name].failed and name != trial.top]
    for texts, seen in trial.occasions():
        _compare(trial, "analyze", given=texts, nodes=named)
        _compare(trial, "importance", given=texts, nodes=ordered)
        if trial.reference().chance(seen or [trial.seen(trial.failure)]).value > 0.02:
            _compare(trial, "diagnose", given=texts, nodes=named, best=5)
    with trial.cell("cutsets"):
        _compare_cut_sets(trial)


def _compare(trial, command, **asked):
    with trial.cell(command):
        result, squares = trial.ask(command, **asked), []
        exact, what = numbers(result), f"{command} given {asked['given']}"
        is_dear = result.method != "exact" or trial.design.has_memory
        for seed in range(2, 3 if is_dear else 2 + SEEDS):
            with out_of_reach():
                found = getattr(trial.model, command)(**SAMPLING | trial.question | asked | {"seed": seed})
            trial.holds("it says that it is not exact", found.method != "exact" and found.seed == seed, what)
            if found.method == "bounded":
                _compare_bounds(trial, found.results[0].bounds, exact, what)
            for key, deviation in deviations(own := numbers(found), exact, 100 * trial.tolerance):
                trial.holds(
                    "within the error", deviation < CALLED + 1, f"{what}: {key} is {own[key]}, not {exact[key]}"
                )
                squares.append(deviation**2)
            if found.method == "bounded":
                break  # no seed moves them
            if command == "diagnose" and found.configurations and not any("could rank" in w for w in found.warnings):
                ratios = [
                    [
                        each.probability / it.configurations[0].probability
                        for each in it.configurations
                        if each.probability
                    ]
                    for it in (found, result)
                ]
                is_same = is_dear or (all(map(trial.is_close, *ratios)) and len(ratios[0]) == len(ratios[1]))
                trial.holds("the likeliest configurations", is_same, f"{what}: {ratios}")
        if not is_dear:
            spread = math.sqrt(sum(squares) / max(1, len(squares)))
            trial.holds(
                "errors cover as often as they claim", spread < _WIDEST, f"{what}: {spread:.2f} times too small"
            )


def _compare_bounds(trial, bounds, exact, what):
    for (name, state), (value, _) in exact.items():
        low, high = bounds[name][state]
        trial.holds("bounds hold", low - 1e-12 <= value <= high + 1e-12, f"{what}: {name}={state} is {value}")


def _compare_cut_sets(trial):
    exact = trial.ask("cutsets", best=_ALL)
    with out_of_reach():
        found, first = trial.ask("cutsets", best=_ALL), trial.ask("cutsets", best=2)
    trial.holds("counts", (found.count, found.by_order) == (exact.count, exact.by_order), f"{found}, not {exact}")
    if exact.count < _ALL:
        is_same = {each.events for each in found.cut_sets} == {each.events for each in exact.cut_sets}
        trial.holds("the sets", is_same, f"{found}, not {exact}")
    for own, expected in zip(first.cut_sets, exact.cut_sets[:2], strict=True):
        trial.equal("the likeliest", str(own), *(number(each.probability, each.error) for each in (own, expected)))
