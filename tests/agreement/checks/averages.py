"""Availability, safety integrity, first failures and maintenance, against the reference and against each other."""

import math
from contextlib import nullcontext
from unittest import mock

from agreement.observations import Fixed
from agreement.reference.values import UnspecifiedError
from agreement.trial import EARLIER, LATER, SAMPLING, Number, number
from bayrel._inference.availability.measures import Measures

_QUIET, _STEP = 1.13, 1e-3  # a time at which nothing is due
_LATE = (240.0, 264.0)
_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
_INTEGRATED = 2e-5
_FEW = {"draws": 200}  # each is followed through time


def _ask(trial, command, **keywords):
    """The long run takes most of the time, so it is found only where no time is asked for."""
    if "w" in trial.points[0].scope:
        Fixed(trial.document, trial.points[0].scope).chance(trial.failure, trial.time)  # too slow if it is simulated
    with mock.patch.object(Measures, "long_run_record", lambda _: None) if "time" in keywords else nullcontext():
        return trial.ask(command, **_FEW | keywords)


def figure(record, key):
    return number(getattr(record, key), (record.errors or {}).get(key))


def _is_known(trial, result, key, found):
    """Only a warning excuses a figure that is left out."""
    if math.isnan(found.value):
        trial.holds("what is left out is warned of", bool(result.warnings), key)
    return not math.isnan(found.value)


def _since_start(time):
    """What each figure is of one history's spells."""
    return {
        "mean_unavailability": lambda spells: sum(spell.downtime for spell in spells) / time,
        "expected_failures": lambda spells: sum(spell.onsets.total() for spell in spells),
        "unreliability": lambda spells: spells[-1].has_held,
    }


def _compare_since_start(trial, result, forced=None):
    for record in (record for record in result.results if record.time in (EARLIER, trial.time, LATER)):
        time = record.time
        trial.has_chance(
            "unavailability", figure(record, "unavailability"), [trial.seen(trial.failure, time)], (), forced
        )
        for key, of in _since_start(time).items():
            found = figure(record, key)
            if key == "unreliability" and record.unreliability_bounds:
                low, high = record.unreliability_bounds
                found = Number((low + high) / 2, (high - low) / 4)
            if _is_known(trial, result, key, found):
                with trial.cell(key):
                    what = f"{key} at {time}" + f" forcing {forced}" * bool(forced)
                    trial.agrees(key, what, found, lambda r, of=of, t=time: r.since_start(trial.failure, of, t), forced)


def _slope(values):
    before, after = values
    return (after - before) / (2 * _STEP)


def availability(trial):
    result = _ask(trial, "availability", time=[EARLIER, trial.time, LATER, _QUIET - _STEP, _QUIET, _QUIET + _STEP])
    trial.equal(
        "against analyze",
        "unavailability",
        figure(result.at(trial.time), "unavailability"),
        trial.failure_chance(),
        _INTEGRATED,
    )
    _compare_since_start(trial, result)
    found, near = figure(result.at(_QUIET), "frequency"), [result.at(_QUIET + step) for step in (-_STEP, _STEP)]
    if result.method == "exact" and _is_known(trial, result, "frequency", found):
        slope = _slope(each.expected_failures for each in near)
        trial.equal("the frequency is the slope of the failures", f"at {_QUIET}", found, Number(slope), 2e-3)
    if names := [name for name in trial.design.named if trial.design.nodes[name].has_bare_name and name != trial.top]:
        node = trial.design.nodes[trial.rng.choice(names)]
        state = trial.rng.choice([node.best, node.ranked[-1]])
        forced = _ask(trial, "availability", force={node.name: str(state)}, time=trial.time)
        _compare_since_start(trial, forced, {node.name: {state: 1.0}})


def long_run(trial):
    """Of the model as it is, or with everything restored."""
    if trial.rng.random() < 0.75:
        trial = trial.with_features("downtime_cost")
    with trial.cell("long run"):
        result = _ask(trial, "availability")
        if not (found := result.long_run):
            trial.holds("what is left out is warned of", any("long run" in each for each in result.warnings), "all")
            raise UnspecifiedError("a long run that is left out")
        if not any(record.errors for record in (found, *result.results)):
            _compare_late(trial, found)
        if len(trial.points) == 1 and found.frequency > 1e-9:
            down, rate = found.unavailability, found.frequency
            for key, time in {"mtbf": 1, "mean_down_time": down, "mean_up_time": 1 - down}.items():
                trial.equal("mean times", key, figure(found, key), Number(time / rate))
        _compare_long_run(trial, result, found)


def _compare_late(trial, found):
    """With the figures since time 0, over a late period."""
    first, last = _ask(trial, "availability", time=_LATE).results
    spent = last.mean_unavailability * last.time - first.mean_unavailability * first.time
    for key, gain in {"unavailability": spent, "frequency": last.expected_failures - first.expected_failures}.items():
        if not (first.errors or {}).keys() - {"unreliability"} and not math.isnan(gain + getattr(found, key)):
            trial.equal("against a late period", key, figure(found, key), Number(gain / (last.time - first.time)), 5e-3)


def _compare_long_run(trial, result, found):
    figures = {
        "unavailability": lambda spell: spell.downtime,
        "frequency": lambda spell: spell.onsets.total(),
        "cost_rate": lambda spell: spell.cost,
    }
    if found.mean_performance is not None:
        figures["mean_performance"] = lambda spell: spell.performance
    for key, of in figures.items():
        if _is_known(trial, result, key, own := figure(found, key)):
            trial.agrees(key, f"{key} in the long run", own, lambda r, of=of: r.long_run(trial.failure, of))
    for name, share in found.components.items() if len(trial.points) == 1 and found.frequency > 0.1 else ():

        def expected(reference, name=name):
            return reference.long_run(trial.failure, lambda spell: spell.onsets[name], figures["frequency"])

        trial.agrees("failure_share", f"the share of {name}", figure(share, "failure_share"), expected)


def sil(trial):
    result, time = _ask(trial, "sil", time=LATER), LATER
    (same,) = _ask(trial, "availability", time=time).results
    mean, failures = figure(result, "pfd_avg"), figure(same, "expected_failures")
    trial.equal("against availability", "pfd_avg", mean, figure(same, "mean_unavailability"), _INTEGRATED)
    trial.equal(
        "against availability", "pfh", figure(result, "pfh"), Number(*(each / time for each in failures)), _INTEGRATED
    )
    trial.holds("the band", result.sil == sum(mean.value < limit for limit in _LIMITS), f"{result.sil} for {mean}")
    trial.equal("risk reduction", "its inverse", Number(1 / result.risk_reduction), Number(mean.value))
    highest, times = (
        figure(result, "pfd_max"),
        [0.0, 0.2, EARLIER - 1e-6, EARLIER, 0.75 - 1e-6, 1 - 1e-6, 1.5 - 1e-6, time],
    )
    for chance in [mean, *(trial.failure_chance(time=each) for each in times)]:
        is_below = chance.value <= highest.value + 5 * (chance.error + highest.error) + 1e-4
        trial.holds("the highest PFD", is_below, f"{highest}, but it reaches {chance}")
    average = _since_start(time)["mean_unavailability"]
    for title, subsystem in result.subsystems.items():
        if title in trial.design.named:
            event, found = trial.design.event(title), figure(subsystem, "pfd_avg")
            trial.agrees("subsystems", title, found, lambda r, event=event: r.since_start(event, average, time))


def first_failure(trial):
    """The hazard and the B-lives are those of the unreliability."""
    result = _ask(trial, "availability", time=[_QUIET - _STEP, _QUIET, _QUIET + _STEP, EARLIER, 0.0])
    records, has_held = result.results, _since_start(EARLIER)["unreliability"]
    if any(each.unreliability_bounds for each in records):
        raise UnspecifiedError("the hazard of a first failure that is only bounded")
    before, now, after, early, start = (figure(each, "unreliability") for each in records)
    if now.value < 0.98:
        (found,) = trial.analyze(time=_QUIET, hazard=True, **_FEW).results
        found = number(found.hazard, found.hazard_error)
        if not now.error:
            trial.equal(
                "hazard", f"at {_QUIET}", found, Number(_slope([before.value, after.value]) / (1 - now.value)), 2e-3
            )
    if start.value + 0.03 < early.value < now.value - 0.03:
        share = round((early.value + now.value) / 2, 3)
        analysis = trial.analyze(lives=share, **_FEW)
        (life,), error = analysis.lives.values(), sum((analysis.life_errors or {}).values())
        trial.holds(
            "life", EARLIER - 5 * error < life < _QUIET + 5 * error or len(trial.points) > 1, f"B{share} is {life}"
        )
        if len(trial.points) == 1 and not trial.has_prior_in_place:  # otherwise it is the mean of each draw's life
            around = _ask(
                trial, "availability", time=[max(0, life - 5 * error - 1e-6), life + 5 * error + 1e-6]
            ).results
            low, high = (figure(each, "unreliability") for each in around)
            is_between = low.value - 5 * low.error - 1e-5 <= share <= high.value + 5 * high.error + 1e-5
            trial.holds("life", is_between, f"B{share} is {life} ± {error}, about which {low} to {high} have failed")
    trial.agrees("unreliability", f"at {EARLIER}", early, lambda r: r.since_start(trial.failure, has_held, EARLIER))


def optimize(trial):
    """The best values, put back, give its cost, and no other that it was offered is cheaper."""
    trial = trial.with_features("downtime_cost")
    keys = {"test_interval": [0.5, 0.75, 1.5], "replace_every": [0.5, 1.0, 2.0], "replace_at_age": [0.4, 0.87, 2.1]}
    below = sorted(trial.design.below(trial.top) & {*trial.design.named})
    offers = [(f"{n}.{key}", keys[key]) for n in below for key in keys if key in trial.design.written[n]]
    if not offers:
        return
    name, choices = trial.rng.choice(offers)
    with trial.cell("optimize"):
        if not (present := _ask(trial, "availability").long_run):
            raise UnspecifiedError("a long run that is left out")

        def with_value(value):
            return _ask(trial, "availability", values={name: value}).long_run

        is_range = not present.errors and "every" not in name and trial.rng.random() < 0.5
        result = trial.model.optimize(
            {name: (choices[0], choices[-1]) if is_range else choices}, **SAMPLING | _FEW | trial.question
        )
        best, cost = result.best[name], figure(result, "cost_rate")
        if again := with_value(best):
            for key in ("cost_rate", "unavailability"):
                trial.equal(
                    "put back", f"{key} with {name}={best}", figure(result, key), figure(again, key), _INTEGRATED
                )
        near = [min(max(best * factor, choices[0]), choices[-1]) for factor in (0.9, 1.1) if is_range]
        for value in [*choices, *(round(each, 2) for each in near)]:
            if value != best and (other := with_value(value)):
                own = figure(other, "cost_rate")
                is_dearer = own.value >= cost.value * (1 - 1e-4) - 5 * (own.error + cost.error)
                trial.holds("no other is cheaper", is_dearer, f"{name}={value} costs {own}, and {best} costs {cost}")
