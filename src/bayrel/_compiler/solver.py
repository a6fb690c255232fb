"""Choose how each module is solved: the cheaper of variable elimination and a race of decision diagrams."""

import math
import threading
from collections import OrderedDict
from typing import Literal

from bayrel._arrays import in_threads
from bayrel._budget import Budget
from bayrel._compiler.diagram import Diagram
from bayrel._compiler.elimination import Elimination, single_gate
from bayrel._compiler.fragment import Fragment, Inputs, Task
from bayrel._compiler.graph import SELECT, STEPS, VOTE
from bayrel._compiler.orders import Orders

Method = Literal["cheapest", "diagram", "elimination"]

_FIRST_SLICE, _LONGEST_SLICE = 2**15, 2**19  # of a diagram's work; the longest takes about 0.2 s
_ENTRIES_PER_STEP = 6  # table entries that cost as much as one step of a diagram
_TABLE_ENTRIES = 600  # for each instruction, up to which a module with tables is eliminated without a race
_BYTES_PER_INSTRUCTION = 250
_KEPT_OPERATIONS = 2**24


class Solver:
    """Remembers its fragments, so that a module is solved once however often its shape comes up."""

    def __init__(self, method: Method = "cheapest") -> None:
        self._method = method
        self._solved: OrderedDict[Task, Fragment] = OrderedDict()
        self._operations = 0
        self._keeping = threading.Lock()

    def solve(self, task: Task, budget: Budget) -> Fragment:
        with self._keeping:
            if (fragment := self._solved.get(task)) is not None:
                return fragment
        fragment = self._solve(task, Inputs(task), budget)
        with self._keeping:
            if self._solved.setdefault(task, fragment) is fragment:  # another thread may have been quicker
                self._operations += fragment.size
            while self._operations > _KEPT_OPERATIONS:
                self._operations -= self._solved.popitem(last=False)[1].size
        return fragment

    def _solve(self, task: Task, inputs: Inputs, budget: Budget) -> Fragment:
        if self._method == "cheapest" and (quick := single_gate(task, inputs, budget)):
            return quick
        orders = Orders(task.module)
        instructions = _instructions(task)
        budget.reserve(instructions * 16, "building the circuit")
        elimination = Elimination(task, inputs, lambda: orders.nearness)
        has_tables = any(vertex.kind is SELECT or vertex.size > 2 for vertex in task.module.vertices)
        fits = instructions * _BYTES_PER_INSTRUCTION < budget.memory
        if self._method == "elimination" or not fits:
            if not elimination.plan(math.inf, budget):
                raise budget.out_of_memory("eliminating variables")
            return elimination.fragment(budget)
        # Writing a diagram's instructions for large tables can cost more than all of the elimination.
        if self._method == "cheapest" and has_tables and elimination.plan(_TABLE_ENTRIES * instructions, budget):
            return elimination.fragment(budget)
        candidates = iter(orders)
        diagram = Diagram(task, inputs, next(candidates), budget)
        diagram.advance(_FIRST_SLICE + 4 * instructions, budget.memory)
        if diagram.done:
            return diagram.fragment(budget)
        if self._method == "cheapest":
            elimination.plan(math.inf, budget)
        rivals = [diagram, *(Diagram(task, inputs, order, budget) for order in candidates)]
        del diagram  # a rival that drops out must free its memory
        winner = _race(rivals, elimination.cost / _ENTRIES_PER_STEP, budget)
        rivals.clear()
        if winner:
            return winner.fragment(budget)
        if elimination.cost < math.inf:
            return elimination.fragment(budget)
        raise budget.out_of_memory(f"solving a module of {task.module.leaves:,} events exactly")


def diagram_of(task: Task, budget: Budget) -> Diagram:
    """For those who need the diagram itself."""
    inputs, candidates = Inputs(task), iter(Orders(task.module))
    budget.reserve(_instructions(task) * _BYTES_PER_INSTRUCTION, "preparing a decision diagram")
    rivals = [Diagram(task, inputs, next(candidates), budget)]
    rivals[0].advance(_FIRST_SLICE + 4 * _instructions(task), budget.memory)
    if not rivals[0].done:
        rivals += [Diagram(task, inputs, order, budget) for order in candidates]
    if (winner := rivals[0] if rivals[0].done else _race(rivals, math.inf, budget)) is None:
        raise budget.out_of_memory(f"solving a module of {task.module.leaves:,} events exactly")
    return winner


def _instructions(task: Task) -> int:
    count = 0
    for vertex in task.module.vertices:
        if vertex.kind is STEPS:
            count += sum(table.size for table in vertex.detail.tables)
        elif vertex.kind is SELECT:
            count += 3 * vertex.detail.possible.size
        else:
            width = min(vertex.detail, len(vertex.arguments) - vertex.detail + 1) if vertex.kind is VOTE else 1
            count += width * len(vertex.arguments) + vertex.size
    return count


def _race(rivals: list[Diagram], most_work: float, budget: Budget) -> Diagram | None:
    """The favourite always runs; beside it the others take turns, the furthest getting every second one.

    Slices are counted in work, not in seconds, so the winner is the same on every machine.
    """
    work, turn, spent = _FIRST_SLICE, 0, 0
    while rivals and spent < most_work:
        most = max(rival.nodes for rival in rivals)
        budget.tick(f"building a decision diagram ({most:,} nodes)")
        turn += 1
        running = rivals[:1]
        if len(rivals) > 1:
            by_progress = turn % 2 and turn > len(rivals)
            running.append(max(rivals[1:], key=lambda each: each.progress if by_progress else -each.work))
        spare = (budget.memory - sum(rival.memory for rival in rivals)) / len(running)
        in_threads(lambda rival: rival.advance(work, rival.memory + spare), running)  # noqa: B023
        if finished := [rival for rival in running if rival.done]:
            return min(finished, key=lambda rival: rival.nodes)
        if any(rival.stuck for rival in running):
            rivals.remove(min(reversed(rivals), key=lambda rival: rival.progress))
        spent += work
        work = min(max(work, spent // 4), _LONGEST_SLICE)
    return None
