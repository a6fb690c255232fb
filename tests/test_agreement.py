"""The quick slice of the agreement test. `python -m agreement` runs the long one."""

import ast
import math
from pathlib import Path

import pytest
from agreement import cases, reference
from agreement.checks import CHECKS, WITHOUT_MODEL
from agreement.editing import leaves
from agreement.reference.answers import Reference, Seen, prior_points
from agreement.reference.design import Design
from agreement.reference.event_simulator import Moment
from agreement.running import in_turn, run

from bayrel._cli.commands import COMMANDS
from bayrel._model.forms import FORMS

QUICK = cases.quick_slice()
# Where features have met wrongly, and the turns above do not happen to look.
MEETINGS = [
    ("standby,event_trees+force/0", "risk"),
    ("modes,common_causes+beta,end_states/0", "risk"),
    ("standby/0", "force"),
    ("life+test_interval,data:counts/0", "fit"),
    ("life+test_interval/0", "simulate"),
    ("and,data:counts/1", "convert"),
]
TRIALS = [
    *((case, in_turn(index, 2)) for index, case in enumerate(QUICK)),
    *((cases.Case.named(name), [check]) for name, check in MEETINGS),
]


@pytest.mark.parametrize(("case", "checks"), TRIALS, ids=[str(case) for case, _ in TRIALS])
def test_commands_agree(case, checks):
    tally = run(case, checks, histories=800)
    first_of_each_kind = {(each.check, each.kind): str(each) for each in reversed(tally.disagreements)}
    assert not first_of_each_kind, "\n".join(first_of_each_kind.values())


def test_every_entry_of_the_tables_has_a_recipe():
    assert [entry for entry in cases.entries() if not cases.has_recipe(entry)] == []


def test_the_quick_slice_writes_every_entry():
    written = set()
    for document, _ in (case.build() for case in QUICK):
        for node in document["nodes"].values():
            for form in node.keys() & FORMS.keys():
                written |= {form, *(f"{form}+{key}" for key in node)}
        written |= document.keys()
        written |= {f"{path[0]}+{key}" for path, _ in leaves(document) for key in path[2:]}
    assert [entry for entry in cases.entries() if entry not in written] == []


def test_every_command_is_checked():
    used = {name for index in range(len(QUICK)) for name in in_turn(index, 2)}
    assert {command for name in used for command in CHECKS[name].commands} | set(WITHOUT_MODEL) == set(COMMANDS)


def test_the_reference_imports_nothing_from_bayrel():
    for path in Path(reference.__file__).parent.glob("*.py"):
        for statement in ast.walk(ast.parse(path.read_text())):
            if isinstance(statement, ast.Import | ast.ImportFrom):
                module = getattr(statement, "module", None) or statement.names[0].name
                assert module.startswith("agreement.reference") or not module.startswith(("bayrel", "agreement"))


LIFE = {"life": "exponential(rate=1)"}


@pytest.mark.parametrize(
    ("nodes", "failure", "mean_life"),
    [
        ({"A": LIFE, "B": LIFE, "Top": {"standby": ["A", "B"], "switch": 0.5}}, 1 - 1.5 / math.e, 1.5),
        ({"A": LIFE, "B": LIFE, "Top": {"load_sharing": ["A", "B"], "factors": [1, 2]}}, 1 - 3 / math.e**2, 1),
        ({"A": LIFE, "B": LIFE, "Top": {"pand": ["A", "B"]}}, (1 - 1 / math.e) ** 2 / 2, math.inf),
        ({"Top": LIFE | {"repair": "exponential(rate=2)"}}, (1 - math.exp(-3)) / 3, 1),
        ({"Top": LIFE | {"test_interval": 0.75}}, 1 - math.exp(-0.25), 1),
    ],
)
def test_the_simulator_against_closed_forms(nodes, failure, mean_life):
    design, moment = Design({"nodes": nodes}), Moment(1.0)
    answers = Reference(design, prior_points({}), [moment], 3000)
    chance, life = answers.chance([Seen(design.event("Top"), moment)]), answers.mean_life(design.event("Top"))
    assert chance.value == pytest.approx(failure, abs=4.5 * chance.error)
    assert life.value == pytest.approx(mean_life, abs=4.5 * life.error)
