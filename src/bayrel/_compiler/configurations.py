"""A lowering in which each term of the circuit is one state of every node with chance of its own.

A noisy or covered gate must not have hidden causes here. It becomes a table whose row is the hazard
from its failed inputs. Where there would be too many rows, neighbours merge and carry upper bounds;
a configuration must then be scored again from its `active_causes`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.graph import CHANCE, SELECT, TRUE, Rows, Steps, evaluate
from bayrel._compiler.lowering import Lowering, Source
from bayrel._model.nodes import Node
from bayrel._values.values import Values

_MOST_ROWS = 64


class Configurations(Lowering):
    fold = False

    def __init__(self, values: Values, weights_of: Callable[[str], Floats]) -> None:
        super().__init__(values)
        self._weights_of = weights_of
        self.caused: dict[str, tuple[int, list[int]]] = {}  # a gate's certain failure, and its inputs

    def _with_causes(self, node: Node, certain: int, failed: list[int]) -> int:
        self.caused[node.name] = (certain, failed)
        spans = [(0.0, 0.0)]
        tables = []
        for hazard in [*hazards(self._weights_of(node.name)).tolist(), math.inf]:
            reached = [(low + step, high + step) for low, high in spans for step in (0.0, hazard)]
            spans, merged = _merged(reached)
            tables.append(np.reshape([merged[span] for span in reached], (-1, 2)))
        rows = [(math.exp(-low), -math.expm1(-high)) for low, high in spans]
        source = self.source(Source(node.name, fixed=tuple(weight for row in rows for weight in row)))
        possible = tuple((low < math.inf, high > 0) for low, high in spans)
        return self.graph.select(self.graph.steps([*failed, certain], Steps(tables, len(rows))), Rows(source, possible))

    def active_causes(self, states: Mapping[int, int]) -> dict[str, Sequence[int] | None]:
        """Given each source's state: the causes that can act in each noisy or covered gate; None if it must fail."""
        found = [0]

        def state(reference: int) -> int:
            return found[reference >> 1] ^ (reference & 1)

        for vertex in self.graph.vertices[1:] if self.caused else ():
            if vertex.kind in (CHANCE, SELECT):
                found.append(states[vertex.detail if vertex.kind is CHANCE else vertex.detail.source])
            else:
                found.append(int(evaluate(vertex, found)))
        return {
            name: None if state(certain) == TRUE else [i for i, each in enumerate(failed) if state(each)]
            for name, (certain, failed) in self.caused.items()
        }


def hazards(weights: Floats) -> Floats:
    """Minus the log of the chance that each cause does not act, from the pairs of `Values.weights`."""
    idle, acts = weights[0::2], weights[1::2]
    with np.errstate(divide="ignore"):
        return np.where(acts < 0.5, -np.log1p(-acts), -np.log(idle))


Span = tuple[float, float]


def _merged(reached: list[Span]) -> tuple[list[Span], dict[Span, int]]:
    distinct = sorted(set(reached))

    # Cut where neighbours differ most, in the chance either of failing or of working.
    def gap(pair: tuple[Span, Span]) -> float:
        (low, _), (high, _) = pair
        return math.inf if low == 0 or high == math.inf else high - low + math.log(high / low)

    gaps = [gap(pair) for pair in pairwise(distinct)]
    cuts = sorted(sorted(range(1, len(distinct)), key=lambda i: -gaps[i - 1])[: _MOST_ROWS - 1])
    groups = [distinct[start:stop] for start, stop in pairwise([0, *cuts, len(distinct)])]
    spans = [(group[0][0], max(high for _, high in group)) for group in groups]
    return spans, {span: i for i, group in enumerate(groups) for span in group}
