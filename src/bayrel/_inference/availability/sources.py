"""The circuit's sources as things that move: each with its outcomes, and the moves and leaps between them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from bayrel import _limits
from bayrel._compiler.doubling import Change
from bayrel._compiler.dynamic import Dynamics, show, too_wide
from bayrel._compiler.lowering import Lowering, Source
from bayrel._compiler.machines import MachineLowering
from bayrel._compiler.missions import is_plain_mission
from bayrel._compiler.regions import Region, regions
from bayrel._compiler.solver import Solver
from bayrel._dynamics.chain_flows import ChainFlows
from bayrel._dynamics.histories import LONGEST
from bayrel._dynamics.machine import Machine
from bayrel._dynamics.processes import Process
from bayrel._dynamics.solving import Setting
from bayrel._dynamics.states import state_space
from bayrel._dynamics.symmetry import orbits_of
from bayrel._model.nodes import Chances, Phases, lives_of
from bayrel._semantics.recovery import degrading
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.derivative import Derivative
from bayrel._values.formulas import JUST_AFTER
from bayrel._values.values import Schedule, Values

_MOST_STATES, _MOST_UNLIKE, _MOST_SIMULATED_OUTCOMES = 2**17, 24, 256
_STEP = 1e-4  # relative, of a difference in time


class Mover(NamedTuple):
    """A source. Its `outcomes` are states of the nodes that it `shows`; a table has them once for each row."""

    number: int
    shows: Sequence[str]
    outcomes: Sequence[tuple[int, ...]]
    moves: Sequence[Change] = ()
    causes: Sequence[str] = ()  # the component behind each move
    leaps: Sequence[Change] = ()
    schedules: Sequence[Schedule] = ()


class Formula(NamedTuple):
    """Slots: of its chances, of the flow along each move, and of the rate at which its failures cost."""

    mover: Mover
    chances: list[int]
    flows: list[int]
    cost: int = ZERO


class Module(NamedTuple):
    """Slots: of its process's parameters, and of the price of each thing that the process counts."""

    mover: Mover
    process: Process
    parameters: list[int]
    prices: list[int]


class Aims(NamedTuple):
    is_net: bool  # the event holds for good, so its frequency is the rate at which its chance grows
    has_costs: bool
    has_flows: bool = True  # if not, modules are solved as for any other question
    without_renewal: Collection[str] = ()  # components that need more than renewal equations give
    longest: float = LONGEST  # the most work for one history


class Modules:
    """Gives a lowering its dynamic modules: as processes, or on the tape where a derivative tells their flows."""

    def __init__(
        self, lowering: Lowering, observed: Collection[str], aims: Aims, setting: Setting, solver: Solver
    ) -> None:
        self._lowering, self._values, self._aims, self._setting = lowering, lowering.values, aims, setting
        self._dynamics, self._processes = Dynamics(setting, solver), dict[Machine, Process]()
        self.found: list[Module] = []
        found, lowering.rewritten = regions(self._values.system, observed, ())
        for region in found:
            setting.budget.tick("building the dynamic modules")
            lowering.skipped.update(region.nodes)
            self._install(region)

    def _install(self, region: Region) -> None:
        values, system, aims, setting = self._values, self._values.system, self._aims, self._setting
        shown = list(region.shown)
        counted = [name for name in region.nodes if aims.has_costs and _is_priced(values, name)]
        if not aims.has_flows:
            return self._dynamics.install_one(self._lowering, region)
        is_apart = region.nodes.keys().isdisjoint(aims.without_renewal)
        if setting.most_points and is_apart and (renewal := self._dynamics.renewal(values, region, aims.has_costs)):
            name = next(iter(region.nodes))
            return self._add(region, renewal[0], renewal[1].slots(values), {0: name}, [name])
        # Of a node that only ever leaves its best state, the chances tell the flows.
        is_simple = len(shown) == 1 and (len(region.nodes[shown[0]].states) == 2 or shown[0] in system.components)
        may_be_net = aims.is_net or (
            is_simple and not counted and degrading(system).issuperset(system.nodes.keys() & region.nodes)
        )
        if may_be_net and is_plain_mission(system, region):
            return self._dynamics.install_one(self._lowering, region)
        lowered = MachineLowering(values, region, {}, setting.budget)
        machine, about = lowered.machine(shown, counted), (region.head.name, region.head.place, setting)
        has_phases = any(isinstance(node.rule, Phases) for node in region.nodes.values())
        if (
            may_be_net
            and not (machine.is_markov or has_phases)
            and self._dynamics.exact(machine, region, 0, setting.most_points)
        ):
            return self._dynamics.install_one(self._lowering, region)
        if machine not in self._processes:
            is_small = machine.is_markov and _is_small(machine)
            if space := is_small and state_space(machine, _MOST_STATES, setting.budget):
                if len(space.outcomes) > _limits.JOINT_OUTCOMES:
                    raise too_wide(region)
                self._processes[machine] = ChainFlows(space, *about)
            else:
                from bayrel._dynamics.simulated_flows import SimulatedFlows

                if math.prod(machine.sizes) > _MOST_SIMULATED_OUTCOMES:
                    raise too_wide(region, _MOST_SIMULATED_OUTCOMES)
                self._processes[machine] = SimulatedFlows(machine, *about, aims.longest)
        self._add(region, self._processes[machine], lowered.recipes.slots(values), lowered.owners, counted)

    def _add(
        self, region: Region, process: Process, parameters: list[int], owners: Mapping[int, str], counted: Sequence[str]
    ) -> None:
        lowering, outcomes = self._lowering, list(process.outcomes)
        outcomes *= 2 if len(outcomes) == 1 else 1  # a vertex has two states or more
        number = lowering.source(Source(region.head.name, also=tuple(region.nodes)))
        show(lowering, region, lowering.graph.chance(number, len(outcomes)), outcomes)
        moves, causes = [each[:2] for each in process.moves], [owners[each.cause] for each in process.moves]
        prices = [
            price(self._values, name, key) if self._aims.has_costs else ZERO
            for name in counted
            for key in ("failure", "replacement")
        ]
        mover = Mover(number, list(region.shown), outcomes, moves, causes, process.leaps, process.schedules)
        self.found.append(Module(mover, process, parameters, prices))


def _is_small(machine: Machine) -> bool:
    """Whether listing its states is worth a try. Each unlike part that is restored about doubles them."""
    restored = {clock.op[0] for clock in machine.clocks if not clock.is_failure}
    restored.update(op[0] for each in machine.appointments for op in each.ops)
    if len(restored) <= _MOST_UNLIKE:
        return True
    orbits = orbits_of(machine)
    return len({orbits[cell][0] for cell in restored}) <= _MOST_UNLIKE


def price(values: Values, name: str, key: str) -> int:
    cost = getattr(values.system.nodes[name].costs, key, None)
    return values.amount(name, cost, f"cost of a {key}") if cost else ZERO


def _is_priced(values: Values, name: str) -> bool:
    """Whether what happens to it in the long run has a cost that its schedules do not tell."""
    system = values.system
    costs = system.nodes[name].costs if name in system.components and system.is_restored(name) else None
    return bool(costs and (costs.failure or costs.replacement))


def formulas(lowering: Lowering, sizes: Mapping[int, int], aims: Aims) -> Iterator[Formula]:
    """For the sources that have these many inputs."""
    values, tape, system = lowering.values, lowering.values.tape, lowering.values.system
    modules, timed = {each.source: each for each in lowering.modules}, tape.spread([], {0})
    rate_of_change = Derivative(tape, values.time).of
    just_after = tape.add(tape.scale(1 + 1e-11, values.time), tape.constant(1e-300))
    for number, size in sizes.items():
        source = lowering.sources[number]
        chances, name = source.slots(values, size), source.node
        timed = tape.spread(timed, {0})
        if not (aims.has_flows and any(timed[slot] for slot in chances)):
            yield Formula(Mover(number, (), [()] * size), chances, [])
            continue
        module, rule = modules.get(number), None if number in modules else system.components.get(name)
        shows = module.shown if module else [name]
        states = system.nodes[name].states if not module else None
        if module:
            nodes = (lowering.rewritten.get(each) or system.nodes.get(each) for each in shows)
            best_outcome = tuple(node.states.best if node else 0 for node in nodes)
            outcomes = list(module.outcomes)
            width, best = size, outcomes.index(best_outcome) if best_outcome in outcomes else 0
        else:  # a hidden cause of a gate is its two states
            assert states
            width, best = len(states), states.best
            outcomes = [(i % width,) for i in range(size)]
        moves = [(i - i % width + best, i) for i in range(size) if i % width != best]
        is_solved = bool(module) and not _is_written(values, source.also)
        if rule and name in system.built_ins:
            yield _built_in(values, Mover(number, shows, outcomes), chances, just_after)
            continue
        slopes = _differences(values, chances) if is_solved else [*map(rate_of_change, chances)]
        flows = [slopes[after] for _, after in moves]
        if width == 2:  # the smaller chance holds the digits
            flows = [
                tape.apply(codes.CHOOSE, chances[j], chances[i], slopes[j], tape.negate(slopes[i])) for i, j in moves
            ]
        leaps, schedules, cost = list[Change](), list[Schedule](), ZERO
        if rule and (plan := rule.maintenance):
            schedules = [*filter(None, values.schedules(name, plan))]
            leaps = [(j, i) for i, j in moves] if schedules else []
            if plan.repair:
                share = values.share(name, rule.share.group, rule.share.size) if rule.share else ONE
                rates = [tape.multiply(share, values.life(name, life.distribution)[0]) for life in lives_of(rule.law)]
                flows = [tape.multiply(rate, chances[best]) for rate in rates]
            cost = tape.multiply(price(values, name, "failure"), tape.total(flows)) if aims.has_costs else ZERO
            if plan.repair:
                flows += [tape.multiply(values.life(name, plan.repair)[0], chances[j]) for _, j in moves]
                moves += [(j, i) for i, j in moves]
        elif module:
            phases = ((each, system.nodes[each].rule) for each in source.also if each in system.nodes)
            ends = (end for each, rule in phases if isinstance(rule, Phases) for end in values.phase_ends(each, rule))
            schedules = [Schedule(end * JUST_AFTER, math.inf) for end in ends]
            leaps = list(moves) if schedules else []
        elif not aims.is_net and (
            not rule or isinstance(rule.law, Chances)
        ):  # a chance that is written with t may fall
            flows = [tape.greatest(each, ZERO) for each in (*flows, *map(tape.negate, flows))]
            moves += [(j, i) for i, j in moves]
        *flows, cost = tape.substituted([*flows, cost], values.time, just_after)
        yield Formula(
            Mover(number, shows, outcomes, moves, [name] * len(moves), leaps, schedules), chances, flows, cost
        )


def _built_in(values: Values, mover: Mover, chances: list[int], just_after: int) -> Formula:
    """Of `glm` or `periodic_test`, which give their own flows."""
    tape, (name,) = values.tape, mover.shows
    course, share = values.built_in_course(name), values.built_in_share(name)
    flows = [tape.multiply(share, each) for each in (course.failing, course.recovering)]
    leaps = list[Change]()
    if test := course.plan:
        can_bring_down = tape.known[test.test_failure] != 0 or tape.known[test.available] == 0
        leaps = [(1, 0), (0, 1)] if can_bring_down else [(1, 0)]
    schedules = values.built_in_schedules(name)
    mover = mover._replace(moves=[(0, 1), (1, 0)], causes=[name] * 2, leaps=leaps, schedules=schedules)
    return Formula(mover, chances, tape.substituted(flows, values.time, just_after))


def _is_written(values: Values, names: Collection[str]) -> bool:
    """Whether the module of these nodes is a mission that stands on the tape as a formula."""
    nodes = values.system.nodes
    return any(isinstance(nodes[name].rule, Phases) for name in names if name in nodes)


def _differences(values: Values, slots: list[int]) -> list[int]:
    """Forward, since a solver's curve may have a kink at the very time that is asked for."""
    tape = values.tape
    near, far = (tape.substituted(slots, values.time, tape.scale(1 + k * _STEP, values.time)) for k in (1, 2))
    span = tape.scale(2 * _STEP, values.time)
    return [
        tape.divide(tape.subtract(tape.scale(4.0, tape.subtract(b, a)), tape.subtract(c, a)), span)
        for a, b, c in zip(slots, near, far, strict=True)
    ]
