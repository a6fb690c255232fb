"""Place the boxes of a fault tree, a block diagram or a network. All run from left to right."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean

import numpy as np

from bayrel._views.charts import Box, Sketch

WIDTH, HEIGHT, GATE = 104.0, 32.0, 30.0
_ROW, _GAP = HEIGHT + 6, 14.0


@dataclass(eq=False)
class Item:
    """A box with those under it, of which so many `needs` must fail it."""

    box: Box
    inputs: list["Item"] = field(default_factory=list)
    needs: int = 1
    caption: str = ""

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.inputs) or 1

    @property
    def blocks(self) -> tuple[int, int]:
        """How many stand side by side in its block diagram, and how many above each other."""
        across, down = zip(*(each.blocks for each in self.inputs), strict=True) if self.inputs else ([1], [1])
        return (sum(across), max(down)) if self.needs == 1 else (max(across), sum(down))


def as_tree(title: str, top: Item) -> Sketch:
    sketch = Sketch(title)

    def place(item: Item, x: float, row: int) -> float:
        rail, heights = x + WIDTH / 2 + GATE + 10, []
        for each in item.inputs:
            heights.append(place(each, rail + 6 + WIDTH / 2, row))
            sketch.lines.append([(rail, heights[-1]), (rail + 6, heights[-1])])
            row += each.rows
        y = (heights[0] + heights[-1]) / 2 if heights else row * _ROW
        if heights:
            sketch.lines += [[(x, y), (rail, y)], [(rail, heights[0]), (rail, heights[-1])]]
        sketch.boxes.append(item.box._replace(x=x, y=y))
        return y

    place(top, 0.0, 0)
    return sketch


def as_blocks(title: str, top: Item) -> Sketch:
    sketch = Sketch(title)

    def has_caption(item: Item) -> bool:
        return bool(item.inputs and item.caption)

    def size(item: Item) -> tuple[float, float]:
        if not item.inputs:
            return WIDTH + _GAP, _ROW
        widths, heights = zip(*map(size, item.inputs), strict=True)
        return (
            (sum(widths), max(heights))
            if item.needs == 1
            else (max(widths) + _GAP, sum(heights) + 24 * has_caption(item))
        )

    def place(item: Item, left: float, y: float, room: float) -> None:
        """Its wire runs at the height y, through all of the room."""
        width, height = size(item)
        start = left + (room - width) / 2
        sketch.lines += [[(left, y), (start, y)], [(start + width, y), (left + room, y)]]
        if not item.inputs:
            sketch.lines.append([(start, y), (start + width, y)])
            sketch.boxes.append(item.box._replace(x=start + width / 2, y=y, gate=""))
        elif item.needs == 1:
            for each in item.inputs:
                place(each, start, y, size(each)[0])
                start += size(each)[0]
        else:
            edges = y - height / 2 + 12 * has_caption(item) + np.cumsum([0, *(size(each)[1] for each in item.inputs)])
            wires = ((edges[1:] + edges[:-1]) / 2).tolist()
            for each, wire in zip(item.inputs, wires, strict=True):
                place(each, start + _GAP / 2, wire, width - _GAP)
            for end, rail in ((start, start + _GAP / 2), (start + width, start + width - _GAP / 2)):
                sketch.lines += [[(end, y), (rail, y)], [(rail, wires[0]), (rail, wires[-1])]]
            if has_caption(item):
                sketch.boxes.append(Box(start + width / 2, edges[0] - 4, item.caption, shape="text"))

    place(top, 0.0, 0.0, size(top)[0] + 2 * _GAP)
    sketch.boxes += [Box(x, 0.0, "", shape="place") for x in (0.0, size(top)[0] + 2 * _GAP)]
    return sketch


def in_layers(title: str, boxes: Mapping[object, Box], arcs: Sequence[tuple[object, object]], arrows: bool) -> Sketch:
    """An arc that passes a layer takes a row there, so that it never runs behind a box."""
    parents: dict[object, list[object]] = {key: [a for a, b in arcs if b == key] for key in boxes}
    order, depth = list(TopologicalSorter(parents).static_order()), {}  # type: ignore[var-annotated]
    for key in order:
        depth[key] = max((depth[each] + 1 for each in parents[key]), default=0)
    for key in reversed(order):  # each as late as its children allow
        depth[key] = min((depth[b] - 1 for a, b in arcs if a == key), default=depth[key])
    paths = [[a, *((a, "passing", layer) for layer in range(depth[a] + 1, depth[b])), b] for a, b in arcs]
    depth |= {step: depth[path[0]] + i for path in paths for i, step in enumerate(path)}
    layers = [[key for key in depth if depth[key] == layer] for layer in range(max(depth.values()) + 1)]
    links = list(dict.fromkeys(link for path in paths for link in pairwise(path)))
    y: dict[object, float] = {}

    def stack(layer: list[object]) -> None:
        edges = np.cumsum([0, *(_ROW + 6 if key in boxes else _GAP for key in layer)])
        y.update(zip(layer, ((edges[1:] + edges[:-1] - edges[-1]) / 2).tolist(), strict=True))

    def tried(seed: int) -> tuple[int, float, dict[object, float]]:
        """From a shuffled start, sort by the neighbours on one side, then on the other."""
        for layer in layers:
            if seed:
                random.Random(seed).shuffle(layer)
            stack(layer)
        for side in (1, 0, 1, 0, 1, 0)[: 5 + seed % 2]:
            for layer in layers[:: -1 if side else 1]:
                layer.sort(
                    key=lambda key: fmean([y[link[side]] for link in links if link[1 - side] == key] or [y[key]])
                )
                stack(layer)
        pairs = ((a, b, c, d) for (a, b), (c, d) in combinations(links, 2) if depth[a] == depth[c])
        return sum((y[a] - y[c]) * (y[b] - y[d]) < 0 for a, b, c, d in pairs), seed, dict(y)

    y.update(min(map(tried, range(12)))[2])

    def half(key: object) -> float:
        return 0.0 if key in boxes and boxes[key].shape == "place" else WIDTH / 2

    halves = [max(half(key) for key in layer if key in boxes) for layer in layers]
    x = np.cumsum([0, *(a + b + 30 for a, b in pairwise(halves))]).tolist()
    sketch = Sketch(title, [box._replace(x=x[depth[key]], y=y[key], gate="") for key, box in boxes.items()], [], arrows)
    for path in paths:
        reach = [half(key) if key in boxes else halves[depth[key]] for key in path]
        ends = [
            (x[depth[key]] + side * each, y[key]) for key, each in zip(path, reach, strict=True) for side in (-1, 1)
        ]
        sketch.lines.append(ends[1:-1])
    return sketch
