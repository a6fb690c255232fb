"""A model is read whatever its file is called, also when packed; a file of another tool is named."""

import gzip
import io
import zipfile

import pytest
from conftest import public_data

import bayrel
from bayrel import _limits

MODELS = {
    "yaml": "# a note\nnodes: {A: {failure: 0.25}}",
    "json": '{"nodes": {"A": {"failure": 0.25}}}',
    "xml": '<?xml version="1.0"?><!-- <a> --><opsa-mef><define-fault-tree name="t"><define-gate name="A"><basic-event '
    'name="e"/></define-gate><define-basic-event name="e"><float value="0.25"/></define-basic-event>'
    "</define-fault-tree></opsa-mef>",
    "ftp": "**CHAR32\nA + e\nENDTREE\nIMPORT\n0.25 e\n",
    "dft": '// note: this\n"A" prob=0.25;\ntoplevel "A";',
    "bif": "/* a: b */ network n {} variable A { type discrete [2] {ok, failed}; } probability (A) { table .75 .25; }",
    "net": '% a: b\nnet { } node A { states = ("ok" "failed"); } potential (A) { data = (3 1); }',
    "dne": "// ~->[DNET-1]->~\nbnet n { node A { states = (ok, failed); probs = (.75, .25); }; };",
    "xdsl": '<smile><nodes><cpt id="A"><state id="ok"/><state id="failed"/><probabilities>.75 .25</probabilities></cpt>'
    "</nodes></smile>",
    "xmlbif": "<BIF><NETWORK><VARIABLE><NAME>A</NAME><OUTCOME>ok</OUTCOME><OUTCOME>failed</OUTCOME></VARIABLE>"
    "<DEFINITION><FOR>A</FOR><TABLE>.75 .25</TABLE></DEFINITION></NETWORK></BIF>",
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_under_any_name(kind, write):
    plain, wide = MODELS[kind].encode(), MODELS[kind].replace('<?xml version="1.0"?>', "").encode("utf-16")
    files = {f"m.{suffix}": plain for suffix in (*MODELS, "txt", "dsl")} | {"m": plain, "wide.txt": wide}
    files |= dict.fromkeys((f"m.{kind}.gz", f"M.{kind.upper()}.GZ", f"packed.{kind}", "m.gz"), gzip.compress(plain))
    for name, content in files.items():
        assert bayrel.load(write(name, content)).analyze().probability("A", "failed") == 0.25, name


def test_a_packed_public_network():
    assert len(bayrel.load(public_data("bif", "munin1.bif.gz")).nodes) == 186


def test_damaged_and_huge_packed_files(write, monkeypatch):
    packed = gzip.compress(MODELS["yaml"].encode() + b"\n" * 2**21)
    for damaged in (packed[:-20], packed[:-8] + bytes(8), packed[:12] + b"\xff" * 50):
        with pytest.raises(bayrel.InputError, match=r"m\.yaml\.gz: this gzip file is damaged"):
            bayrel.load(write("m.yaml.gz", damaged))
    monkeypatch.setattr(_limits, "FILE_BYTES", 2**20)
    with pytest.raises(bayrel.LimitError, match="unpacks to more than 1 MB"):
        bayrel.load(write("m.yaml.gz", packed))


def zipped(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "title"),
    [
        (zipped("m.bif"), "zip archive"),
        (zipped("[Content_Types].xml"), "workbook"),
        (b"%PDF-1.7\n%\xe2\xe3", "PDF"),
        (b"\x00\x01\x00\x00Standard Jet DB\x00", "CAFTA"),
        (b"\n<!DOCTYPE html>\n<html lang=en>", "HTML"),
        (b'<?xml version="1.0"?>\n<ProbModelXML formatVersion="0.2.0"/>', "OpenMarkov"),
        (b"<project><a/></project>", "XML of another tool: it starts with <project>"),
        (b"net Unnamed\n{\n HEADER = \n {\n ID = Unnamed;", "GeNIe"),
        (b"BAYES\n2\n2 2\n", "UAI"),
        (b"2\n2 2\n0\n1 0\n\n/* Probabilities */\n", "Ergo"),
        (b'{"toplevel": "1", "nodes": [\n{"data": {"id": "1", "type": "be"}}]}', "Storm"),
        (b"digraph G {\n a -> b }", "Graphviz"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:1\n", "Git LFS"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_foreign_file_is_named_by_its_content(content, title, write):
    for name in ("m.yaml", "m.json", "m.xml", "m.net", "m"):
        with pytest.raises(bayrel.InputError, match=f"{name}: this is .*{title}"):
            bayrel.load(write(name, content))


@pytest.mark.parametrize(("suffix", "title"), [("neta", r"Netica.*\.dne"), ("hkb", r"Hugin.*\.net"), ("caf", "CAFTA")])
def test_a_foreign_file_is_named_by_its_extension(suffix, title, write):
    with pytest.raises(bayrel.InputError, match=title):
        bayrel.load(write(f"m.{suffix}", bytes(range(256))))
