"""Models in several files."""

import os
import pickle

import pytest

import bayrel


def write(folder, **files):
    for name, text in files.items():
        path = folder / name.replace("__", "/").replace("_", ".")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return folder / "main.yaml"


def test_sections_join_and_paths_stay_relative_to_their_file(tmp_path):
    path = write(
        tmp_path,
        main_yaml="time: 5\ninclude: [lib/a.yaml, lib/b.yaml]\nnodes:\n  Top: {or: [A, B]}\n",
        lib__a_yaml="include: c.yaml\ntop: A\ntime: 100\ndata: [a.csv]\nnodes:\n  A: {life: exponential(rate=lam)}\n",
        lib__b_yaml="include: [../lib/c.yaml]\nnodes:\n  B: {failure: 0.1}\n",
        lib__c_yaml="parameters:\n  lam: gamma(shape=1, rate=100)\n",
        lib__a_csv="node,tested,failed\nA,3,0\n",
    )
    model = bayrel.load(path)
    (tmp_path / "out").mkdir()
    model.convert(moved := tmp_path / "out/m.yaml")
    model.convert(later := tmp_path / "out/later.yaml", time=7)
    assert "../lib/a.yaml" in moved.read_text()
    for each in (model, bayrel.load(moved), bayrel.load(later), pickle.loads(pickle.dumps(model))):
        posterior = each.fit(seed=1)
        assert (each.tops, posterior.warnings) == (("Top",), ())
        assert posterior.parameters["lam"].mean == pytest.approx(1 / 400, rel=0.05)


def test_a_file_may_only_vary_another(tmp_path):
    base = "name: Base\ntop: A\ntime: 1\nnodes:\n  A: {life: exponential(rate=1)}\n  B: {failure: 0.1}\n"
    model = bayrel.load(write(tmp_path, main_yaml="include: base.yaml\ntime: 2\n", base_yaml=base))
    assert (model.name, model.tops, model.analyze().results[0].time) == ("Base", ("A",), 2)
    assert bayrel.Model({"C": {"or": ["A", "B"]}}, include=tmp_path / "base.yaml").tops == ("C",)


@pytest.mark.parametrize(
    ("other", "cause", "file", "line"),
    [
        ("name: x\ninclude: main.yaml", "includes itself: main.yaml -> b.yaml -> main.yaml", "b.yaml", 2),
        ("nodes:\n  A: {failure: 0.2}", r"defined twice under \"nodes\" \(first at .*main.yaml:4", "b.yaml", 2),
        ("time_unit: year", 'has the time_unit "year"', "b.yaml", 1),
        ("name: x\ninclude: none.yaml", "does not exist", "b.yaml", 2),
        (f"include: {os.devnull}", "not a regular file|does not exist", "b.yaml", 1),
        ("nodes:\n  B: {or: [C]}", 'names "C"', "b.yaml", 2),
        ("node: {}", 'unknown key "node"', "b.yaml", 1),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, other, cause, file, line):
    path = write(tmp_path, main_yaml="time_unit: h\ninclude: b.yaml\nnodes:\n  A: {failure: 0.1}", b_yaml=other)
    with pytest.raises(bayrel.InputError, match=cause) as error:
        bayrel.load(path)
    assert (os.path.basename(error.value.file), error.value.line) == (file, line)
