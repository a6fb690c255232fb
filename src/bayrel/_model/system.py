"""The whole validated model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.nodes import Node
from bayrel._model.parameters import Parameter


@dataclass(frozen=True, eq=False)
class System:
    """Nodes and parameters each come after those that they name."""

    nodes: Mapping[str, Node]
    parameters: Mapping[str, Parameter]
    tops: tuple[str, ...]
    name: str | None
    time: float | None
    time_unit: str | None
    data: tuple[str, ...]
    place: Place | None
    warnings: tuple[str, ...]

    @cached_property
    def named(self) -> tuple[str, ...]:
        """The nodes that the user named."""
        return tuple(name for name, node in self.nodes.items() if not node.nested)

    @cached_property
    def position(self) -> Mapping[str, int]:
        return {name: i for i, name in enumerate(self.nodes)}

    def node(self, name: str, place: Place | None = None) -> Node:
        if name not in self.nodes:
            raise InputError(f'the model has no node "{name}".{suggest(str(name), self.named)}', place)
        return self.nodes[name]

    def state(self, name: str, written: object, place: Place | None = None) -> int:
        states = self.node(name, place).states
        found = states.find(written)
        if found is None:
            raise InputError(f'"{name}" has no state "{written}". It has {listed(states.names)}.', place)
        return found

    def assignment(self, written: str) -> tuple[str, str]:
        """Split `Node=state`."""
        name, state = split_assignment(written, self.nodes)
        if state is None:
            raise InputError(f'"{written}" must be written NODE=STATE')
        return name, state

    def ancestry(self, names: Iterable[str]) -> list[str]:
        """These nodes and all that they rest on, parents first."""
        found = set(names)
        pending = list(found)
        while pending:
            for parent in self.nodes[pending.pop()].parents:
                if parent not in found:
                    found.add(parent)
                    pending.append(parent)
        return sorted(found, key=self.position.__getitem__)


def split_assignment(written: str, names: Mapping[str, object]) -> tuple[str, str | None]:
    """Split at the `=` that leaves a node's name on its left; names and states may hold one too."""
    cuts = [i for i, letter in enumerate(written) if letter == "="]
    if not cuts:
        return written, None
    cut = next((i for i in reversed(cuts) if written[:i].strip() in names), cuts[-1])
    return written[:cut].strip(), written[cut + 1 :].strip()
