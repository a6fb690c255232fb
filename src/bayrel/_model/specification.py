"""The whole model as the user gave it, validated."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.copies import matching
from bayrel._model.data_files import DataFile
from bayrel._model.document import split_assignment
from bayrel._model.expressions import Expression
from bayrel._model.nodes import Event, Node, Path
from bayrel._model.parameters import Parameter
from bayrel._model.states import StateSet
from bayrel._records import entity

if TYPE_CHECKING:
    from bayrel._model.event_trees import EventTree


class Written(NamedTuple):
    """A model in its short forms. `own` names other files, whose content is part of `joined`."""

    joined: Any
    own: Any
    own_tables: int  # how many of the data files are named in `own`. They come first


@entity
class Specification:
    """Nodes and parameters each come after those that they name."""

    nodes: Mapping[str, Node]
    document: Any  # what it was built from
    parameters: Mapping[str, Parameter]
    tops: tuple[str, ...]
    sequences: Mapping[str, tuple[Path, ...]]
    event_trees: Mapping[str, "EventTree"]
    name: str | None
    time: float | None
    time_unit: str | None
    data: tuple[DataFile, ...]
    downtime_cost: Expression | None  # of a unit of time with the top failed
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
        if name not in self.nodes and name in self.sequences:
            ends = listed(path.end.node for path in self.sequences[name])
            raise InputError(f'the sequence "{name}" is a sum; name one of {ends}', place)
        if name not in self.nodes:
            copies = f"{name}[1]" in self.nodes and f' Its copies are "{name}[1]" and so on, and all are "{name}[*]".'
            if len(matching(name, self.nodes)) > 1:
                raise InputError(f'"{name}" names all the copies, but one node is needed here', place)
            raise InputError(f'the model has no node "{name}".{copies or suggest(str(name), self.named)}', place)
        return self.nodes[name]

    def each(self, names: Iterable[str]) -> list[str]:
        """With all the copies in place of a name such as `Disk[*]`."""
        return [name for written in names for name in matching(written, self.nodes)]

    def states(self, name: str, written: object, place: Place | None = None) -> StateSet:
        """Those that `NODE=STATE` stands for."""
        states = self.node(name, place).states
        found = states.select(written)
        if found is None:
            raise InputError(f'"{name}" has no state "{written}". It has {listed(states.names)}.', place)
        return found

    def text(self, event: Event) -> str:
        return f"{event.node}={self.nodes[event.node].states.name_of(event.states)}"

    def assignment(self, written: str) -> tuple[str, str]:
        """Split `Node=state`."""
        name, state = split_assignment(written, self.nodes)
        if state is None:
            raise InputError(f'"{written}" must be written NODE=STATE')
        return name, state
