"""Networks and block diagrams as graph vertices.

Series and parallel parts become plain gates. What remains is swept a link or block at a time, keeping
only how the edge of the swept region is connected; paths are never listed.
"""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from bayrel._arrays import Ints
from bayrel._budget import Budget
from bayrel._compiler.graph import TRUE, Graph, Steps

SOURCE, SINK = 0, 1
_DOING = "sweeping a network or block diagram"
_CUT, _JOINED = 0, 1  # the first two branches after every step

# The steps of a sweep check the budget with the number of branches that they hold.
Check = Callable[[int], None]


def _checker(budget: Budget, bytes_per_branch: int) -> Check:
    held = 0

    def check(branches: int) -> None:
        nonlocal held
        held += branches
        budget.tick(_DOING)
        budget.reserve(64 * held + bytes_per_branch * branches, _DOING)

    return check


def network_works(graph: Graph, works: Sequence[int], edges: Sequence[tuple[int, int]], budget: Budget) -> int:
    links: dict[int, dict[int, int]] = {place: {} for edge in edges for place in edge}

    def join(a: int, b: int, reference: int) -> None:
        links[a][b] = links[b][a] = graph.any_of([links[a][b], reference]) if b in links[a] else reference

    for (a, b), reference in zip(edges, works, strict=True):
        join(a, b, reference)
    pending = list(links)
    while pending:
        place = pending.pop()
        if place > SINK and place in links and len(links[place]) <= 2:
            ends = links.pop(place)
            for end in ends:
                del links[end][place]
            if len(ends) == 2:
                a, b = ends
                join(a, b, graph.all_of(ends.values()))
            pending += ends
    orders = [_sweep(links, start, greedy) for start in (SOURCE, SINK) for greedy in (True, False)]
    turn = min(orders, key=lambda order: _sweep_cost(order, links))
    swept = [(a, b) for b in turn for a in sorted(links[b], key=turn.__getitem__) if turn[a] < turn[b]]
    if len(swept) == 1:
        return links[SOURCE][SINK]
    return graph.steps([links[a][b] for a, b in swept], _partition_steps(swept, _checker(budget, 400)))


def _partition_steps(edges: list[tuple[int, int]], check: Check) -> Steps:
    """A branch labels each open place by the first open place that it is joined to."""
    last = {place: step for step, edge in enumerate(edges) for place in edge}
    open_ = [SOURCE, SINK]  # these two columns stay, to mark their parts
    labels: Ints = np.array([[SOURCE, SINK]], np.int16)
    tables: list[Ints] = []
    for step, edge in enumerate(edges):
        check(len(labels))
        for place in edge:
            if place not in open_:
                labels = np.column_stack([labels, np.full(len(labels), len(open_), np.int16)])
                open_.append(place)
        a, b = (labels[:, [open_.index(place)]] for place in edge)
        labels = np.concatenate([labels, np.where(labels == np.maximum(a, b), np.minimum(a, b), labels)])
        live = [column for column, place in enumerate(open_) if last[place] > step]
        joined = labels[:, SINK] == SOURCE
        hopeful = ~joined & (labels[:, live] == SOURCE).any(axis=1) & (labels[:, live] == SINK).any(axis=1)
        kept = sorted({SOURCE, SINK, *live})
        labels, open_ = labels[hopeful][:, kept], [open_[column] for column in kept]
        labels = _first_equal(labels)
        rows = labels.view(f"V{2 * len(kept)}").ravel()
        _, first, branch = np.unique(rows, return_index=True, return_inverse=True)
        targets = np.where(joined, _JOINED, _CUT)
        targets[hopeful] = 2 + branch
        labels = labels[first]
        tables.append(_with_ends(targets.reshape(2, -1).T, step))
    return Steps(tables, 2)


def _first_equal(labels: Ints) -> Ints:
    first = np.empty(labels.shape, np.int16)
    for column in range(labels.shape[1]):
        first[:, column] = (labels[:, : column + 1] == labels[:, [column]]).argmax(axis=1)
    return first


def _with_ends(targets: Ints, step: int) -> Ints:
    return np.concatenate([[[_CUT, _CUT], [_JOINED, _JOINED]], targets]) if step else targets


def diagram_works(graph: Graph, works: Sequence[int], edges: Sequence[tuple[int, int]], budget: Budget) -> int:
    if (SOURCE, SINK) in edges:
        return TRUE
    block = dict(enumerate(works, 2))
    after: dict[int, set[int]] = {vertex: set() for vertex in (SOURCE, SINK, *block)}
    before: dict[int, set[int]] = {vertex: set() for vertex in after}
    for a, b in edges:
        if a != b:
            after[a].add(b)
            before[b].add(a)
    useful = _sweep(after, SOURCE, False).keys() & _sweep(before, SINK, False).keys()
    for vertex in after.keys() - useful:
        _remove(vertex, block, before, after)
    while _merge_blocks(graph, block, before, after):
        budget.tick(_DOING)
    if len(block) == 1:
        return block.popitem()[1]
    near = {vertex: (before[vertex] | after[vertex]) - {SINK} for vertex in (SOURCE, *block)}
    orders = [_sweep(near, SOURCE, greedy, before) for greedy in (True, False)]
    order = list(min(orders, key=lambda order: _sweep_cost(order, near)))[1:]
    return graph.steps([block[v] for v in order], _reach_steps(order, before, after, _checker(budget, 3000)))


def _remove(vertex: int, block: dict[int, int], before: dict[int, set[int]], after: dict[int, set[int]]) -> int:
    for other in before.pop(vertex):
        after[other].remove(vertex)
    for other in after.pop(vertex):
        before[other].remove(vertex)
    return block.pop(vertex)


def _merge_blocks(graph: Graph, block: dict[int, int], before: dict[int, set[int]], after: dict[int, set[int]]) -> bool:
    count = len(block)
    for vertex in list(block):
        while vertex in block and len(after[vertex]) == 1:
            (following,) = after[vertex]
            if following == SINK or len(before[following]) > 1:
                break
            onward = after[following] - {vertex}
            block[vertex] = graph.all_of([block[vertex], _remove(following, block, before, after)])
            after[vertex] = onward
            for other in onward:
                before[other].add(vertex)
    twins: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
    for vertex in block:
        twins.setdefault((frozenset(before[vertex]), frozenset(after[vertex])), []).append(vertex)
    for first, *others in twins.values():
        block[first] = graph.any_of([block[first], *(_remove(other, block, before, after) for other in others)])
    return len(block) < count


# The blocks to come that the source has reached, and the shortcuts between others over blocks passed.
Reach = tuple[frozenset[int], frozenset[tuple[int, int]]]


def _reach_steps(order: list[int], before: dict[int, set[int]], after: dict[int, set[int]], check: Check) -> Steps:
    to_come = {*order, SINK}
    branches: dict[Reach, int] = {(frozenset(after[SOURCE]), frozenset()): 2}
    tables: list[Ints] = []
    for step, vertex in enumerate(order):
        to_come.remove(vertex)
        feeding, fed = before[vertex] & to_come, after[vertex] & to_come
        following: dict[Reach, int] = {}
        targets = []
        for number, (reached, shortcuts) in enumerate(branches):
            if number % 4096 == 0:
                check(min(4096, len(branches) - number) + len(following))
            onward = fed.union(b for a, b in shortcuts if a == vertex)
            others = frozenset(pair for pair in shortcuts if vertex not in pair)
            failed = (reached - {vertex}, others)
            if vertex in reached:
                working = (failed[0] | onward, others)
            else:
                behind = feeding.union(a for a, b in shortcuts if b == vertex)
                working = (reached, others.union((a, b) for a in behind for b in onward if a != b))
            targets.append([_branch(failed, following), _branch(working, following)])
        tables.append(_with_ends(np.array(targets, np.int32).reshape(-1, 2), step))
        branches = following
    return Steps(tables, 2)


def _branch(reach: Reach, branches: dict[Reach, int]) -> int:
    reached, shortcuts = reach
    if SINK in reached or not reached:
        return _JOINED if reached else _CUT
    useful = frozenset(pair for pair in shortcuts if pair[1] not in reached)
    return branches.setdefault((reached, useful), 2 + len(branches))


def _sweep(
    near: Mapping[int, Iterable[int]], start: int, greedy: bool, waits_for: Mapping[int, set[int]] | None = None
) -> dict[int, int]:
    """Each reachable vertex's turn: breadth first, or greedily the one that opens the fewest others."""
    turn: dict[int, int] = {}
    untouched = {vertex: sum(1 for _ in near[vertex]) for vertex in near}
    waiting = {vertex: len(waits_for[vertex]) if waits_for else 0 for vertex in near}
    met = {start: 0}
    heap = [(False, 0, 0, start)]
    while heap:
        vertex = heapq.heappop(heap)[-1]
        if vertex in turn:
            continue
        turn[vertex] = len(turn)
        for other in near[vertex]:
            untouched[other] -= 1
            waiting[other] -= bool(waits_for and vertex in waits_for[other])
            if other not in turn:
                age = met.setdefault(other, len(met))
                heapq.heappush(heap, (waiting[other] > 0, untouched[other] if greedy else 0, age, other))
    return turn


def _sweep_cost(turn: Mapping[int, int], near: Mapping[int, Iterable[int]]) -> float:
    opened = np.zeros(len(turn) + 1)
    for vertex, step in turn.items():
        opened[step] += 1
        opened[max(step, *(turn[other] for other in near[vertex]))] -= 1
    return float(np.logaddexp.reduce(np.cumsum(opened)))
