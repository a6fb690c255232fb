"""The time scales of a machine: how quick its repairs are, and how long it takes to forget its start."""

import math

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.machine import ANY, FIXED, IN_SERVICE, LEAF, SELECT, SPARE, Clock, Machine

_QUANTILES = -np.log1p(-np.array([0.16, 0.5, 0.84, 0.9999]))  # as cumulative hazards
_MOST_CYCLES = 2000


def _ages(clock: Clock, parameters: Floats) -> Floats:
    """By quantile."""
    family, a, b, share = clock.law
    with np.errstate(all="ignore"):
        return laws.age_at(family, parameters[a], parameters[b], _QUANTILES / parameters[share])


def quickest(machine: Machine, parameters: Floats) -> float:
    """The shortest typical time that a repair takes, or infinity."""
    medians = (_ages(clock, parameters)[1] for clock in machine.clocks if not clock.is_failure)
    return float(min((each for each in medians if each > 0), default=math.inf))


def _is_dead_end(machine: Machine, clock: Clock) -> bool:
    """Whether nothing leads out of the state that it brings."""
    cell, _, state = clock.op
    ops = [*(each.op for each in machine.clocks), *(op for each in machine.appointments for op in each.ops)]
    leaving = (ANY, state, *([IN_SERVICE] if state % 2 else []))
    return machine.cells[cell].kind == LEAF and not any(op[0] == cell and op[1] in leaving for op in ops)


def is_renewable(machine: Machine) -> bool:
    """Whether all its histories come to be alike: nothing fails or ages for good, or is drawn once for all."""
    is_drawn = any(cell.kind in (FIXED, SELECT) for cell in machine.cells[1:])
    return not (is_drawn or machine.ages_for_ever) and not any(
        each.is_failure and _is_dead_end(machine, each) for each in machine.clocks
    )


def settling_time(machine: Machine, parameters: Floats) -> float:
    """A generous one. Lives that vary little take many cycles to drift apart."""
    has_spares = any(cell.kind == SPARE for cell in machine.cells)
    times = [each.first + (3 * each.interval if each.interval < math.inf else 0.0) for each in machine.schedules]
    limits = {each.op[0]: parameters[each.law.a] for each in machine.clocks if each.op[1] == IN_SERVICE}
    renewed = {op[0] for each in machine.appointments for op in each.ops if op[1] == ANY}
    hazards: dict[int, float] = {}  # at a unit's age limit
    for clock in machine.clocks:
        cell, law = clock.op[0], clock.law
        with np.errstate(all="ignore"):
            low, middle, high, far = np.nan_to_num(
                _ages(clock._replace(law=law._replace(share=1)), parameters), posinf=0.0
            )
        is_markov = machine.cells[cell].kind == LEAF and machine.cells[cell].table[0] < 0
        if not clock.is_failure or is_markov or _is_dead_end(machine, clock):
            times.append((2 if clock.is_failure else 10) * np.nan_to_num(_ages(clock, parameters)[-1], posinf=0.0))
        elif cell in limits:
            own = laws.hazard(law.family, parameters[law.a], parameters[law.b], np.array([limits[cell]]))[0]
            hazards[cell] = hazards.get(cell, 0.0) + own * parameters[law.share]
        elif has_spares or (law.family != "exponential" and cell not in renewed):
            spread = (high - low) / (2 * middle) if middle else 1.0
            times.append(max(2 * far, middle * np.clip(0.6 / max(spread, 1e-9) ** 2, 10, _MOST_CYCLES)))
    times += [limits[cell] * np.clip(12 / max(hazard, 1e-9), 30, _MOST_CYCLES) for cell, hazard in hazards.items()]
    return float(max(times, default=0.0)) or 1.0
