"""Naming all copies at once, and folding them in results."""

import itertools
import math
import random
import re
from collections import Counter

import pytest

import bayrel


def array(failure=0.1, **sections):
    nodes = {"Disk": {"failure": failure, "copies": 5}, "Board": {"failure": 0.01}}
    return bayrel.Model(nodes | {"Top": {"or": ["Board", {"atleast": 2, "of": ["Disk[*]"]}]}}, **sections)


def test_evidence_forcing_and_values_name_all_copies():
    model = array()
    assert model.analyze(given="Disk[*]=working").probability("Top", "failed") == pytest.approx(0.01)
    assert model.analyze(force={"Disk[*]": "failed"}).probability("Top", "failed") == 1
    changed = model.analyze(values={"Disk[3]": 1, "Disk[*].failure": 0.5}, nodes="Disk[*]")
    assert changed.probability("Top", "working") == pytest.approx(0.99 / 16)
    assert len(changed.results[0].nodes) == 6
    points = model.sensitivity(sweep={"Disk[*]": [0, 1]}).sweeps["Disk[*]"]
    assert [each.probability for each in points] == pytest.approx([0.01, 1])
    assert model.allocate(0.915, fixed="Disk[*]").components["Disk[5]"].reliability == pytest.approx(0.9)
    with pytest.raises(bayrel.InputError, match="name the same value"):
        model.analyze(values={"Disk[*]": 0.2, "Disk[*].failure": 0.5})
    with pytest.raises(bayrel.InputError, match=r'all are "Disk\[\*\]"'):
        model.analyze(given="Disk=failed")


def test_the_value_of_an_inner_node_is_not_that_of_its_use():
    template = {"nodes": {"A": {"failure": "0.1 * t"}, "G": {"or": ["A"]}}}
    model = bayrel.Model({"U": {"use": "T", "copies": 2}, "Top": {"and": ["U[*]"]}}, templates={"T": template})
    changed = model.analyze(time=2, values={"U[1].A": 0.5})
    assert changed.probability("Top", "failed") == pytest.approx(0.1)
    with pytest.raises(bayrel.InputError, match="no value"):
        model.analyze(time=2, values={"U[1]": 0.5})


def test_data_of_all_copies_are_pooled_if_they_share_their_parameter(tmp_path):
    counts, model = {"node": ["disk[*]"], "tested": [20], "failed": [3]}, array("p", parameters={"p": "beta(1, 1)"})
    assert model.fit(counts, seed=1).parameters["p"].mean == pytest.approx(4 / 22, rel=0.03)
    records = {"Disk[*]": ["working"], "count": [4]}
    assert model.fit(records, seed=1).parameters["p"].mean == pytest.approx(1 / 22, rel=0.05)
    with pytest.raises(bayrel.InputError, match="cannot be pooled"):
        array("beta(1, 1)").fit(counts, seed=1)
    posterior = array("beta(1, 1)").fit(counts | {"node": ["Disk[2]"]}, seed=1)
    posterior.save(tmp_path / "a.posterior")
    opened = bayrel.load_posterior(tmp_path / "a.posterior")
    assert (opened.to_dict(), str(opened)) == (posterior.to_dict(), str(posterior))
    assert opened.parameters["Disk[2].failure"].mean == pytest.approx(4 / 22, rel=0.03)


def test_only_equal_figures_are_folded_and_the_json_keeps_every_copy():
    result = array().importance()
    assert re.search(r"Disk\[1\.\.5\] +5 ", str(result))
    assert "Disk[1..5]" in result._repr_html_()
    assert len(result.to_dict()["components"]) == 6
    nearly = str(array().analyze(values={"Disk[3]": 0.1000001}, nodes="Disk[*]"))
    assert re.search(r"Disk\[1\.\.2, 4\.\.5\] +4 .*\nDisk\[3\] +1 ", nearly)
    assert re.search(r"Disk\[\d\], Disk\[\d\] +3 or more", str(array().diagnose(best=3)))


def test_a_fold_names_just_the_copies_in_it():
    from bayrel._views.folding import folds

    pick = random.Random(1)
    values = {(i, j): float(pick.random() < 0.3) for i in range(1, 6) for j in range(1, 4)}
    covered = []
    for first, (label,), size in folds(([f"A[{i}].B[{j}]"], None, [value]) for (i, j), value in values.items()):
        ends = [[run.split("..") for run in each.split(", ")] for each in re.findall(r"\[(.*?)\]", label)]
        own = [
            *itertools.product(*([n for run in each for n in range(int(run[0]), int(run[-1]) + 1)] for each in ends))
        ]
        assert (len(own), {values[each] for each in own}) == (size, {[*values.values()][first]})
        covered += own
    assert sorted(covered) == [*values]


@pytest.mark.parametrize(("best", "most"), [(1, None), (3, None), (50, None), (2, 3)])
def test_kinds_of_cut_sets_against_the_whole_list(best, most):
    card = {"Chip": {"failure": 0.3, "copies": 3}, "Fuse": {"failure": 0.01}}
    card["Out"] = {"or": ["Fuse", {"atleast": 2, "of": ["Chip[*]"]}]}
    nodes = {"Card": {"use": "Card", "copies": 4}, "Bus": {"failure": 0.002}}
    nodes["Top"] = {"or": ["Bus", {"atleast": 2, "of": ["Card[*]"]}]}
    model = bayrel.Model(nodes, templates={"Card": {"nodes": card}})
    every = model.cutsets(best=1000, max_order=most).cut_sets
    counts = Counter(round(math.log(each.probability), 9) for each in every)
    result = model.cutsets(best=best, max_order=most)
    assert [(round(math.log(each.probability), 9), each.count) for each in result.kinds] == [*counts.items()][:best]
    assert {each.events for each in result.kinds} <= {each.events for each in every}
    assert len(result.cut_sets) == min(best, len(every))


@pytest.mark.parametrize("suffix", ["xml", "dft", "bif", "xdsl", "net"])
def test_copies_go_to_other_formats(tmp_path, suffix):
    array().convert(path := tmp_path / f"m.{suffix}")
    found = bayrel.load(path).analyze(time=1, top="Top").probability("Top", "failed")
    assert found == pytest.approx(array().analyze().probability("Top", "failed"))
