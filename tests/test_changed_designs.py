"""Importance and cut sets of a changed design, and cut sets under evidence."""

import pytest

import bayrel

NODES = {
    "A": {"failure": 0.1},
    "B": {"failure": 0.2},
    "C": {"failure": 0.05},
    "Pair": {"and": ["A", "B"]},
    "Top": {"or": ["Pair", "C"]},
}


def listed(result):
    return {each.events: pytest.approx(each.probability) for each in result.cut_sets}


def test_changes_equal_the_edited_model():
    model, edited = bayrel.Model(NODES), bayrel.Model(NODES | {"A": {"failure": 0.4}})
    assert model.importance(values={"A": 0.4}).components == edited.importance().components
    assert model.cutsets(values={"A": 0.4}).cut_sets == edited.cutsets().cut_sets
    assert model.importance(force="C=working").probability == pytest.approx(0.02)
    assert next(iter(model.importance(force="Pair=working").components)) == "C"
    assert model.importance(force=["A=failed", "B=failed", "C=working"]).components == {}
    forced = model.cutsets(force="A=failed")
    assert (listed(forced), forced.changes) == ({("B",): 0.2, ("C",): 0.05}, {"A": "failed"})


def test_cut_sets_are_ranked_given_the_evidence():
    model = bayrel.Model(NODES)
    assert model.cutsets(best=1).cut_sets[0].events == ("C",)
    assert listed(model.cutsets(given="A=failed", best=1)) == {("A", "B"): 0.2}
    assert listed(model.cutsets(given="C=working")) == {("A", "B"): 0.02, ("C",): 0}
    assert model.cutsets(top="Pair").count == 1
    with pytest.raises(bayrel.InputError, match="--force"):
        model.cutsets(given="Pair=failed")


def test_evidence_moves_the_parameters_of_a_cut_set():
    model = bayrel.Model(NODES | {"A": {"failure": "q"}, "C": {"failure": "q"}}, parameters={"q": "beta(1, 4)"})
    first = model.cutsets(given="A=failed", seed=1).cut_sets[0]
    assert (first.events, first.probability) == (("C",), pytest.approx(2 / 6, abs=4 * first.error))
