"""A graph of events as a logic in which heads is an event's happening."""

import numpy as np

from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._compiler.graph import Graph
from bayrel._compiler.modules import merged_module
from bayrel._compiler.orders import Orders
from bayrel._compiler.simplify import simplified


def logic_of(graph: Graph, top: int, budget: Budget) -> tuple[Logic, list[int]]:
    """With the source of each coin. All events count as equally rare."""
    graph, (top,) = simplified(graph, [top], budget)
    module, indices = merged_module(graph, [top], 0)
    weights = {i: np.array([[0.99, 0.01] if indices[i] else [1.0, 0.0]]) for i in range(module.leaves)}
    logic = Logic(module, weights, next(iter(Orders(module))), [2 * indices.index(top >> 1) | top & 1], budget)
    return logic, [graph.vertices[indices[i]].detail for i in logic.draws if indices[i]]
