"""What a release had, every later one keeps: its names, flags and keys, and the files that users stored with it."""

import json
from pathlib import Path

import pytest
from surface import pinned, surface

import bayrel

RELEASED = Path(__file__).parent / "released"


def test_nothing_public_is_lost_or_added_unnoticed():
    now = set(surface())
    assert sorted(pinned() - now) == [], "users' programs rely on these"
    assert sorted(now - pinned()) == [], "if these are to be public for good, run tests/surface.py"


def holds(found, stored):
    """Later releases may add keys."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], each) for key, each in stored.items() if key != "warnings")
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == (pytest.approx(stored, rel=1e-6, abs=0) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/every-form.yaml")), ids=lambda path: path.parent.name)
def test_a_stored_model_means_what_it_meant(path):
    model = bayrel.load(path)
    assert holds(model.analyze(nodes=model.nodes).to_dict(), json.loads(path.with_suffix(".json").read_bytes()))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.posterior")), ids=lambda path: path.parent.name)
def test_a_stored_posterior_opens_whole_and_its_model_gives_it_again(path):
    opened = bayrel.load_posterior(path)
    assert holds(opened.to_dict(), json.loads(path.with_suffix(".json").read_bytes()))
    again = bayrel.load(path.with_suffix(".yaml")).fit(time=[each.time for each in opened.results], seed=2)
    for name, stored in opened.parameters.items():
        assert opened.samples(name).mean() == pytest.approx(stored.mean)
        assert again.parameters[name].mean == pytest.approx(stored.mean, rel=1e-12, abs=6 * stored.error)
    for each in opened.results:
        stored = each.nodes["System"]["failed"]
        assert opened.samples("System", "failed", each.time).mean() == pytest.approx(stored.mean)
        assert again.summary("System", "failed", each.time).mean == pytest.approx(stored.mean, abs=5 * stored.error)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/every-form.*.json")), ids=lambda path: path.name)
def test_a_stored_model_gives_other_commands_their_answers(path):
    found = getattr(bayrel.load(path.with_name("every-form.yaml")), path.suffixes[0][1:])()
    assert holds(found.to_dict(), json.loads(path.read_bytes()))
