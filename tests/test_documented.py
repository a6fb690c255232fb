"""All that is public is documented, typed and importable."""

import dataclasses
import inspect
import re

import pytest
from surface import records_in

import bayrel
import bayrel.records
from bayrel._cli.commands import COMMANDS
from bayrel._cli.overview import TASKS

PUBLIC = {name: getattr(home, name) for home in (bayrel, bayrel.records) for name in home.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each) or each is bayrel.Model} | {
    member.__qualname__: member
    for each in PUBLIC.values()
    for key, member in inspect.getmembers(each, inspect.isfunction)
    if inspect.isclass(each) and key[0] != "_"
}


def documented(thing):
    return re.findall(r"(?m)^    \**(\w+): \S", inspect.getdoc(thing).partition("Args:")[2])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_documented_and_typed(name):
    arguments = [each for each in inspect.signature(FUNCTIONS[name]).parameters.values() if each.name != "self"]
    assert documented(FUNCTIONS[name]) == [each.name for each in arguments]
    assert [each.name for each in arguments if each.annotation is each.empty] == []


def test_every_option_is_documented():
    assert documented(bayrel.records.Options) == list(bayrel.records.Options.__annotations__)


def test_every_record_of_a_result_can_be_imported_and_says_what_it_is():
    classes = [each for each in PUBLIC.values() if dataclasses.is_dataclass(each)]
    held = {
        it
        for each in classes
        for field in dataclasses.fields(each)
        if field.name[0] != "_"
        for it in records_in(field.type)
    }
    assert held - set(classes) == set()
    assert [each for each in classes if each.__doc__.startswith(f"{each.__name__}(")] == []


def test_help_lists_every_command_under_one_task():
    assert sorted(name for names in TASKS.values() for name in names) == sorted(COMMANDS)
