"""Solve each dynamic module in the best way there is, and hand its joint distribution to a lowering."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from bayrel import _limits
from bayrel._compiler.graph import Rows, Steps
from bayrel._compiler.lowering import Lever, Lowering, Module, Source
from bayrel._compiler.machines import MachineLowering
from bayrel._compiler.missions import Mission, is_plain_mission
from bayrel._compiler.recipes import Recipes
from bayrel._compiler.regions import Region, regions
from bayrel._compiler.solver import Solver
from bayrel._dynamics.machine import AT_ONCE, Law, Machine
from bayrel._dynamics.solving import ModuleSolver, Setting
from bayrel._dynamics.states import state_space
from bayrel._errors import LimitError
from bayrel._model.nodes import Component, Ever, Life, Maintenance, Node
from bayrel._semantics.changes import forcible
from bayrel._values.codes import ZERO
from bayrel._values.formulas import normalised
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._dynamics.minimal import MinimalRepair
    from bayrel._dynamics.renewal import Renewal

_FEW_STATES, _MOST_STATES = 2048, 2**20
Outcome = tuple[int, ...]


class _Solution(NamedTuple):
    """The chances of some nodes' states together: of each outcome, which outputs of the solver add up to it."""

    method: str
    made: Callable[[Values], list[int]]
    outputs: Mapping[Outcome, list[int]]

    def slots(self, values: Values, outcomes: Sequence[Outcome]) -> list[int]:
        found = self.made(values)
        return [values.tape.total(found[i] for i in self.outputs.get(outcome, ())) for outcome in outcomes]


class Dynamics:
    """Modules of one shape share a solver."""

    def __init__(self, setting: Setting, solver: Solver) -> None:
        self.setting, self._solver = setting, solver
        self._solvers: dict[Hashable, ModuleSolver | None] = {}
        self._renewals: dict[Hashable, Renewal] = {}
        self._minimals: dict[Hashable, MinimalRepair] = {}

    def install(self, lowering: Lowering, observed: Collection[str], asked: Collection[str], forcing: bool) -> None:
        """With `forcing`, each module also has a lever that holds one of the asked nodes in a state for all time."""
        found, lowering.rewritten = regions(lowering.values.system, observed, asked)
        forced = set(asked if forcing else ())
        for region in found:
            self.setting.budget.tick("building the dynamic modules")
            lowering.skipped.update(region.nodes)
            self.install_one(lowering, region, [name for name in region.nodes if name in forced])

    def install_one(self, lowering: Lowering, region: Region, levered: Sequence[str] = ()) -> None:
        values, graph, nodes, shown = lowering.values, lowering.graph, region.nodes, list(region.shown)
        main, asides = self._solutions(values, region, region.aside, {})
        lowering.solved_by[main.method] += 1
        forcings = [(name, state) for name in levered for state in forcible(nodes[name].states)]
        variants = [
            main,
            *(self._solutions(values, region, [], dict([each]))[0] if shown else main for each in forcings),
        ]
        outcomes = sorted({outcome for each in variants for outcome in each.outputs})
        if len(outcomes) > _limits.JOINT_OUTCOMES:
            raise too_wide(region)
        outcomes += [(-1,) * len(shown)] * (len(outcomes) == 1) if shown else [(-1,)]

        def source(made: Callable[[Values], list[int]], size: int) -> int:
            return lowering.source(Source(region.head.name, made=made, size=size, also=tuple(nodes)))

        number = source(
            lambda values: [slot for each in variants for slot in each.slots(values, outcomes)], len(outcomes)
        )
        lowering.modules.append(Module(number, shown, outcomes))
        if levered:
            choice = lowering.source(Source(region.head.name, fixed=(1.0,) + (0.0,) * len(forcings)))
            lever = graph.chance(choice, len(variants))
            for name in levered:
                positions = {state: i for i, (other, state) in enumerate(forcings, 1) if other == name}
                lowering.levers[name] = Lever(choice, lever, positions)
            joint = graph.select(lever, Rows(number, ((True,) * len(outcomes),) * len(variants)))
        else:
            joint = graph.chance(number, len(outcomes))
        show(lowering, region, joint, outcomes)
        for name, solution in zip(region.aside, asides, strict=True):
            size = len(nodes[name].states)
            number = source(_given(solution, outcomes if shown else [()], size), size)
            rows = Rows(number, ((True,) * size,) * len(outcomes))
            lowering.references[name] = graph.select(joint, rows) if shown else graph.chance(number, size)

    def _solutions(
        self, values: Values, region: Region, aside: Sequence[str], forced: Mapping[str, int]
    ) -> tuple[_Solution, list[_Solution]]:
        """For the nodes that it shows; and for those with each of the `aside` nodes."""
        shown, timed = list(region.shown), not values.system.ageing.isdisjoint(region.nodes)
        count = len(shown)

        def solution(solver: ModuleSolver, recipes: Sequence[Recipes], extra: Sequence[int]) -> _Solution:
            columns, outputs = [*range(count), *extra], {}  # type: ignore[var-annotated]
            for i, outcome in enumerate(solver.outcomes):
                if not solver.is_random or [j for j, state in enumerate(outcome) if state >= 0] == columns:
                    outputs.setdefault(tuple(outcome[j] for j in columns), []).append(i)

            def made(values: Values) -> list[int]:
                parameters = [slot for each in recipes for slot in each.slots(values)]
                return solver.slots(values.tape, parameters, values.time if timed else ZERO)

            return _Solution(solver.method, made, outputs)

        def from_one(solver: ModuleSolver, *recipes: Recipes) -> tuple[_Solution, list[_Solution]]:
            return solution(solver, recipes, []), [solution(solver, recipes, [count + i]) for i in range(len(aside))]

        if not forced and self.setting.most_points and (renewal := self.renewal(values, region)):
            return from_one(*renewal)
        if is_plain_mission(values.system, region):
            mission = Mission(values, region, forced, self._solver, self.setting.budget)
            solved = [
                _Solution("phases", *mission.together([*shown, *each])) for each in ([], *([name] for name in aside))
            ]
            return solved[0], solved[1:]
        lowered = MachineLowering(values, region, forced, self.setting.budget)
        whole, recipes = lowered.machine([*shown, *aside]), lowered.recipes
        points = self.setting.most_points / (1 + 9 * bool(forced))
        if solver := self.exact(whole, region, _FEW_STATES if len(aside) > 1 else _MOST_STATES, points):
            return from_one(solver, recipes)
        parts = []
        for name in aside if len(aside) > 1 else ():
            if (
                solver := self.exact(lowered.machine([*shown, name]), region, _MOST_STATES, points / len(aside))
            ) is None:
                break
            parts.append(solver)
        if parts and len(parts) == len(aside):
            return solution(parts[0], [recipes], []), [solution(each, [recipes], [count]) for each in parts]
        if self.setting.mean_repairs_within and (
            staged := self._mean_repairs(values, region, forced, [*shown, *aside])
        ):
            return from_one(staged[0], *staged[1])
        if math.prod(whole.sizes[:count]) > _limits.JOINT_OUTCOMES:
            raise too_wide(region)
        from bayrel._dynamics.simulation import Simulation

        return from_one(Simulation(whole, count, region.head.name, region.head.place, self.setting), recipes)

    def _mean_repairs(
        self, values: Values, region: Region, forced: Mapping[str, int], watched: Sequence[str]
    ) -> tuple[ModuleSolver, list[Recipes]] | None:
        from bayrel._dynamics.mean_repairs import STAGES, MeanRepairs

        chains, recipes = [], []
        for stages in STAGES:
            lowered = MachineLowering(values, region, forced, self.setting.budget, stages)
            machine = lowered.machine(watched)
            if not (chain := machine.is_markov and self.exact(machine, region, 10 * _FEW_STATES, 0)):
                return None
            chains.append(chain)
            recipes.append(lowered.recipes)
        counts = [len(each.slots(values)) for each in recipes]
        return MeanRepairs(chains, counts, region.head.name, region.head.place, self.setting), recipes

    def exact(self, machine: Machine, region: Region, most: int, points: float) -> ModuleSolver | None:
        if (machine, most, points) not in self._solvers:
            solver: ModuleSolver | None
            about = region.head.name, region.head.place, self.setting
            if machine.is_markov:
                from bayrel._dynamics.chain import Chain

                space = state_space(machine, most, self.setting.budget)
                solver = Chain(space, *about) if space else None
            else:
                from bayrel._dynamics.quadrature import Quadrature, points_needed

                space = state_space(machine, _FEW_STATES, self.setting.budget)
                solver = Quadrature(space, points, *about) if space and points_needed(space) <= points else None
            self._solvers[machine, most, points] = solver
        return self._solvers[machine, most, points]

    def renewal(
        self, values: Values, region: Region, in_long_run: bool = False
    ) -> "tuple[Renewal | MinimalRepair, Recipes] | None":
        """For one maintained component that is no Markov chain, where just its state or its first failure is wanted."""
        node, *others = region.nodes.values()
        rule, wanted = node.rule, [*region.shown, *region.aside]
        if not (isinstance(rule, Component) and isinstance(rule.law, Life) and rule.maintenance) or node.states.best:
            return None
        plan, ever = rule.maintenance, len(others) == 1 and others[0].rule == Ever((node.failure,))
        if (
            wanted != [others[0].name if ever else node.name]
            or len(others) > ever
            or (rule.share and values.tape.known[values.share(node.name, rule.share.group, 1)] != 1)
            or values.outages(node.name, plan)
            or (not ever and (plan.has_coverage or not (plan.repair or plan.test_interval)))
            or (not ever and plan.test_interval and plan.replace_at_age)
        ):
            return None
        from bayrel._dynamics.renewal import Renewal, Unit

        recipes, limit = Recipes(values), plan.replace_at_age
        life = recipes.law(node.name, rule.law.distribution)
        repair = recipes.law(node.name, plan.repair) if plan.repair and not ever else AT_ONCE
        if life.family == "exponential" and (repair.family == "exponential" or repair.is_instant) and not limit:
            return None
        if plan.is_minimal and not ever and (limit or life.family != "exponential"):
            minimal = self._minimal(values, node, plan, life, repair, in_long_run)
            return (minimal, recipes) if minimal else None
        age = recipes.number(lambda values: values.age_limit(node.name, limit)) if limit else None
        unit = Unit(life, repair, *values.schedules(node.name, plan), age, ever)
        if unit not in self._renewals:
            self._renewals[unit] = Renewal(unit, node.name, node.place, self.setting)
        return self._renewals[unit], recipes

    def _minimal(
        self, values: Values, node: Node, plan: Maintenance, life: Law, repair: Law, in_long_run: bool
    ) -> "MinimalRepair | None":
        from bayrel._dynamics.minimal import SUMMED_REPAIRS, MinimalRepair

        tests, replacements = values.schedules(node.name, plan)
        limit = values.tape.known[values.age_limit(node.name, plan.replace_at_age)] if plan.replace_at_age else None
        is_solved = (
            not replacements and (in_long_run or repair.is_instant) if limit else repair.family in SUMMED_REPAIRS
        )
        if tests or not is_solved:
            return None
        key = life, repair, replacements, limit
        if key not in self._minimals:
            self._minimals[key] = MinimalRepair(*key, node.name, node.place, self.setting)
        return self._minimals[key]


def show(lowering: Lowering, region: Region, joint: int, outcomes: Sequence[Outcome]) -> None:
    """Give the nodes that a module shows their references, from the vertex of its joint outcome."""
    for i, name in enumerate(region.shown):
        column, size = [max(0, outcome[i]) for outcome in outcomes], len(region.nodes[name].states)
        lowering.references[name] = (
            joint if column == list(range(size)) else lowering.graph.steps([joint], Steps([[column]], size))
        )


def _given(solution: _Solution, outcomes: Sequence[Outcome], size: int) -> Callable[[Values], list[int]]:
    """A node's table, given each outcome of what its module shows."""

    def made(values: Values) -> list[int]:
        slots = solution.slots(values, [(*outcome, state) for outcome in outcomes for state in range(size)])
        if len(outcomes) == 1:
            return slots
        return [
            slot
            for start in range(0, len(slots), size)
            for slot in normalised(values.tape, slots[start : start + size])
        ]

    return made


def too_wide(region: Region, most: int = _limits.JOINT_OUTCOMES) -> LimitError:
    cause = (
        f'the dynamic module of "{region.head.name}" shows {len(region.shown)} nodes to the rest of the model, '
        f"which have more than {most:,} joint outcomes. Let fewer of its members feed other gates"
    )
    return LimitError(cause, region.head.place)
