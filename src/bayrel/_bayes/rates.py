"""The rates at which components fail in running time: constant ones, and cumulative hazards."""

from collections.abc import Callable

from bayrel._errors import InputError, Place
from bayrel._model.nodes import Event, lives_of
from bayrel._semantics.history import series_parts
from bayrel._semantics.refusals import Refusal
from bayrel._values import codes
from bayrel._values.codes import ONE
from bayrel._values.lives import above_and_below
from bayrel._values.values import Values


def constant_rate(values: Values, event: Event, place: Place | None) -> int:
    """A component's own law is its total in running time, whatever else bears on it."""
    system, tape = values.system, values.tape

    def refusal(why: str) -> InputError:
        cause = f"failures in an exposure need a constant rate, but {why}"
        return Refusal.NO_CONSTANT_RATE.error(cause, place)

    if tree := system.initiators.get(event.node):
        return values.frequency(tree)
    if not event.states:
        raise refusal(f'the failure of "{event.node}" is not known')
    rates: dict[tuple[str, int], int] = {}
    for name, states in series_parts(system, event):
        rule, node = system.components.get(name), system.nodes[name]
        lives = lives_of(rule.law) if rule and node.states.best not in states else ()
        if not rule or not lives or any(life.distribution.family != "exponential" for life in lives):
            raise refusal(f'"{name}" is neither an exponential life nor a series of them')
        is_triggered = any(cause.follows for cause in rule.causes + rule.followed)
        if is_triggered or (name != event.node and (rule.causes or name in system.influences)):
            raise refusal(f'"{name}" depends on other parts')
        share = ONE
        if rule.share:
            group, size, _ = rule.share
            if group.model == "phi" or (size > 1 and group.splits_probability):
                raise refusal(f'the group "{group.name}" gives "{name}" none')
            share = values.share(name, group, size) if size > 1 else ONE  # of a common cause's own event
        for state in states:
            life = lives[state - 1] if len(lives) > 1 else lives[0]
            rates[name, state] = tape.multiply(share, values.life(name, life.distribution)[0])
    return tape.total(rates.values())


def cumulative_hazard(values: Values, name: str, mode: int | None = None) -> int:
    """Of a component's own life, or of all its modes or the state of one, by its age."""
    tape, hazards, lives = values.tape, [], lives_of(values.system.components[name].law)
    for life in lives if mode is None else [lives[mode - 1]]:
        law = life.distribution
        above, below = above_and_below(tape, law.family, values.life(name, law), values.time)
        hazard = tape.negate(tape.log(above))
        if tape.rows[above][0] != codes.EXP:  # early in life the small tail holds the digits
            series = tape.products(below, ONE, tape.scale(0.5, below), below)
            hazard = tape.apply(codes.CHOOSE, below, tape.constant(1e-6), series, hazard)
        hazards.append(hazard)
    return tape.total(hazards)


def log_hazard(values: Values, name: str, rate_of_change: Callable[[int], int]) -> int:
    tape, (first, *others) = values.tape, lives_of(values.system.components[name].law)
    if others or first.distribution.family != "weibull":
        return tape.log(rate_of_change(cumulative_hazard(values, name)))
    shape, scale = values.life(name, first.distribution)  # in this form the terms of many failures merge
    steady = tape.subtract(tape.log(shape), tape.multiply(shape, tape.log(scale)))
    return tape.products(steady, ONE, tape.subtract(shape, ONE), tape.log(values.time))
