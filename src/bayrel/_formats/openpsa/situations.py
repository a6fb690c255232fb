"""Tests of the initiating and functional events. A situation is the set of those that hold at a point of a path."""

from collections.abc import Iterator
from typing import NamedTuple

from bayrel import _limits
from bayrel._errors import LimitError, Place
from bayrel._formats.openpsa.scopes import Scope
from bayrel._formats.xml_file import Element

TEST_TAGS = ("test-initiating-event", "test-functional-event")


class Test(NamedTuple):
    event: str
    state: str = ""  # an initiating event has none

    def __str__(self) -> str:
        return f"{self.event}={self.state}" if self.state else self.event


Situation = frozenset[Test]


def read_test(element: Element, scope: Scope) -> Test:
    name = scope.file.attribute(element, "name")
    return Test(name) if element.tag == "test-initiating-event" else Test(name, scope.file.attribute(element, "state"))


def tests_in(element: Element, scope: Scope) -> Iterator[Test]:
    return (read_test(each, scope) for each in scope.file.within(element, *TEST_TAGS))


def described(situation: Situation) -> str:
    return ", ".join(map(str, sorted(situation)))


class Steps:
    """Counts the instructions that paths follow, and the definitions that they copy."""

    def __init__(self) -> None:
        self._taken = 0

    def take(self, count: int, place: Place) -> None:
        self._taken += count
        if self._taken > _limits.EVENT_TREE_STEPS:
            cause = f"the event trees have more than {_limits.EVENT_TREE_STEPS:,} steps along their paths"
            raise LimitError(cause, place)
