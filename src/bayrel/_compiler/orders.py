"""Variable orders for a module. Each follows from its structure, not from names or the order in the file."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from bayrel._compiler.graph import STEPS
from bayrel._compiler.modules import Module

_WIDE = 64  # a gate with more inputs orders them once, by neighbourhood
_MOST_BITS = 2**30  # for the sets of leaves under each vertex


class Orders:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._children = [[argument >> 1 for argument in vertex.arguments] for vertex in module.vertices]
        self._uses = [0] * len(self._children)
        for children in self._children:
            for child in children:
                self._uses[child] += 1

    def __iter__(self) -> Iterator[list[int]]:
        """The likeliest to win comes first."""
        yield self._depth_first(1)
        if not any(self._children):
            return
        large_first = self._depth_first(-1)
        pulled = self._pulled_together(large_first)
        yield pulled
        yield large_first
        yield pulled[::-1]

    @cached_property
    def nearness(self) -> list[int]:
        """A rank that keeps vertices near those that they share inputs with, breadth first from an edge."""
        near: list[list[int]] = [[] for _ in self._children]
        for index, children in enumerate(self._children):
            for child in children if len(children) <= _WIDE else ():
                if self._uses[child] <= _WIDE:
                    near[index].append(child)
                    near[child].append(index)

        def spread(start: int) -> list[int]:
            met, seen = [start], {start}
            for index in met:  # grows
                fresh = [other for other in dict.fromkeys(near[index]) if other not in seen]
                seen.update(fresh)
                met += fresh
            return met

        rank, count = [-1] * len(near), 0
        for start in range(len(near)):
            for index in spread(spread(start)[-1]) if rank[start] < 0 else ():
                rank[index], count = count, count + 1
        return rank

    @cached_property
    def _leaves_under(self) -> list[int]:
        """Bit sets. In a very large module several leaves share a bit, which only blunts the heuristic."""
        bits = max(64, _MOST_BITS // len(self._children))
        under: list[int] = []
        for index, children in enumerate(self._children):
            mask = 0 if children else 1 << index % bits
            for child in children:
                mask |= under[child]
            under.append(mask)
        return under

    def _depth_first(self, size_sign: int) -> list[int]:
        """Go on with the input that has the least share of leaves not yet placed."""
        under, uses, vertices = self._leaves_under, self._uses, self._module.vertices
        sizes = [mask.bit_count() for mask in under]
        placed = 0

        def rank(index: int) -> tuple[float, int, int]:
            return -(under[index] & placed).bit_count() / sizes[index], size_sign * sizes[index], -uses[index]

        def in_turn(children: list[int], fixed: bool, key: Callable[[int], tuple[float, int, int]]) -> Iterator[int]:
            if fixed or len(children) > _WIDE:
                yield from children if fixed else sorted(children, key=self.nearness.__getitem__)
                return
            while left := [child for child in children if not seen[child]]:
                yield min(left, key=key)

        seen, order = [False] * len(under), []
        path = [(-1, in_turn([index for index, count in enumerate(uses) if not count], False, rank))]
        while path:
            for child in path[-1][1]:
                if not seen[child]:
                    seen[child] = True
                    # A sweep of a network is small only in its own order.
                    fixed = vertices[child].kind is STEPS and len(self._children[child]) > 2
                    path.append((child, in_turn(self._children[child], fixed, rank)))
                    break
            else:
                order.append(path.pop()[0])
                placed |= under[order[-1]]
        return order[:-1]

    def _pulled_together(self, start: list[int]) -> list[int]:
        """Move each vertex to the centre of its gates, again and again (the FORCE heuristic)."""
        pairs = [
            (index, each) for index, children in enumerate(self._children) if children for each in (index, *children)
        ]
        gates, members = np.array(pairs).T
        count = len(start)
        order, position = np.array(start), np.empty(count)
        gate_sizes, memberships = (
            np.maximum(1, np.bincount(gates, minlength=count)),
            np.bincount(members, minlength=count),
        )
        for _ in range(30):
            position[order] = np.arange(count)
            centres = np.bincount(gates, position[members], count) / gate_sizes
            order = np.argsort(np.bincount(members, centres[gates], count) / np.maximum(1, memberships), kind="stable")
        return order.tolist()
