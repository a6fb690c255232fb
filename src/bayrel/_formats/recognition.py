"""Tell a model file's format: by how it starts, and where that says nothing, by its extension."""

import enum
import re
from pathlib import Path
from typing import NamedTuple

from bayrel._errors import InputError, Place
from bayrel._formats.packed import inner_suffix


class Format(enum.Enum):
    """With the extensions of each."""

    YAML = (".yaml", ".yml", ".json")
    OPEN_PSA = (".xml", ".opsa")
    GALILEO = (".dft",)
    BIF = (".bif",)
    XMLBIF = (".xmlbif", ".bifxml")
    XDSL = (".xdsl",)
    NET = (".net", ".oobn")
    DNE = (".dne", ".dnet")
    TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
    SAPHIRE = (".ftl", ".bei", ".bed", ".gtd", ".ftd", ".mard")
    FTAP = (".ftp", ".ftap")


FLAT = (Format.TABLES, Format.SAPHIRE, Format.FTAP)  # a model may be in several of these
FLAT_SUFFIXES = tuple(suffix for kind in FLAT for suffix in kind.value)


class _Foreign(NamedTuple):
    """A format that is only named. `start` is a pattern for its first characters."""

    title: str
    advice: str
    start: str = ""
    suffixes: tuple[str, ...] = ()


_ANY = "A model is YAML, JSON, Open-PSA, Galileo, a gate table, SAPHIRE, FTAP, BIF, XMLBIF, XDSL, NET or DNE"
_AS_NETWORK = "Save the network as .bif, .xmlbif, .xdsl, .net or .dne"
_AS_TREE = "Export the model as Open-PSA XML"
_UNPACK = "Unpack it first; only gzip is read as it is"
_AS_DATA = "A table of data goes after --data, with the model named first. A gate table needs its extension, as .xlsx"
_AS_FTAP = "In CAFTA, export the tree as an FTAP file (.ftp)"

_BINARY = (
    _Foreign("a workbook or another office document", _AS_DATA, r"PK\x03\x04.*(Content_Types\]\.xml|mimetype|xl/)"),
    _Foreign("a workbook or another office document", _AS_DATA, r"\xd0\xcf\x11\xe0"),
    _Foreign("a zip archive", _UNPACK, r"PK(\x03\x04|\x05\x06)"),
    _Foreign("a tar archive", _UNPACK, r".{257}ustar[\0 ]\0?[\0 0]"),
    _Foreign("packed twice with gzip", "Unpack it first", r"\x1f\x8b"),
    _Foreign("packed with bzip2", _UNPACK, r"BZh[1-9]1AY"),
    _Foreign("packed with xz", _UNPACK, r"\xfd7zXZ"),
    _Foreign("packed with Zstandard", _UNPACK, r"\x28\xb5\x2f\xfd"),
    _Foreign("a 7-Zip or RAR archive", _UNPACK, r"7z\xbc\xaf|Rar!\x1a"),
    _Foreign("a PDF document", _ANY, r"%PDF-"),
    _Foreign("an RTF document", "Save it as plain text", r"\{\\rtf"),
    _Foreign("a picture", _ANY, r"\x89PNG|\xff\xd8\xff|GIF8[79]a"),
    _Foreign("an SQLite database", _ANY, r"SQLite format 3"),
    _Foreign("an Access database, as CAFTA keeps its events in", _AS_FTAP, r".{4}Standard (Jet|ACE) DB"),
    _Foreign("a file of R's own", "In R, save the network with bnlearn's write.bif", r"RD[XA][23]\n|X\n\0\0\0"),
    _Foreign("a Python pickle, which is never loaded", _AS_NETWORK, r"\x80[\x02-\x05]"),
    _Foreign("a MATLAB file", _ANY, r"MATLAB \d"),
)
_TEXT = (
    _Foreign("a binary Netica file", "In Netica, save it as .dne", "", (".neta",)),
    _Foreign("a binary Hugin knowledge base", "In Hugin, save it as .net", "", (".hkb",)),
    _Foreign("in GeNIe's old DSL format", "In GeNIe, save it as .xdsl", r"net\s+\w+\s*\{\s*HEADER\b", (".dsl",)),
    _Foreign("a network in the UAI format", _AS_NETWORK, r"(BAYES|MARKOV)\s+\d", (".uai",)),
    _Foreign("a network in Ergo's format", _AS_NETWORK, r"\d[\d\s]*/\*\s*Probabilities", (".erg", ".ergo")),
    _Foreign("a network in Microsoft's DSC format", _AS_NETWORK, r"belief\s+network\b", (".dsc",)),
    _Foreign("a network in aGrUM's O3PRM format", _AS_NETWORK, "", (".o3prm",)),
    _Foreign("a network of BayesiaLab or AgenaRisk", _AS_NETWORK, "", (".xbl", ".cmp", ".cmpx")),
    _Foreign(
        "a dynamic fault tree in Storm's JSON format",
        "Save it in the Galileo format, as .dft",
        r'\{.*"nodes"\s*:\s*\[\s*\{\s*"(classes|data|group|position)"',
    ),
    _Foreign("a CAFTA file", _AS_FTAP, "", (".caf", ".rr", ".cut")),
    _Foreign("a SAPHIRE project or event tree", "Extract the fault trees as .FTL and .BEI", "", (".sra", ".etl")),
    _Foreign("a RiskSpectrum file", _AS_TREE, "", (".rsa", ".rpp", ".rsd")),
    _Foreign("a fault tree of OpenFTA", _AS_TREE, "", (".fta",)),
    _Foreign("a Graphviz drawing", _ANY, r"(strict\s+)?(di)?graph\b[^:{]*\{", (".dot", ".gv")),
    _Foreign("a PRISM model", _ANY, r"(ctmc|dtmc|mdp)\s*\n", (".prism", ".sm", ".pm")),
    _Foreign("a Git LFS pointer, which only stands for the file", 'Run "git lfs pull"', r"version https://git-lfs"),
)
_XML_ROOTS = {"opsa-mef": Format.OPEN_PSA, "smile": Format.XDSL, "bif": Format.XMLBIF}
_XML_READ = "<opsa-mef> (Open-PSA), <smile> (XDSL) and <BIF> (XMLBIF)"
_FOREIGN_XML = {
    "html": _Foreign("a web page (HTML)", "If it shows a model, download the raw file"),
    "svg": _Foreign("a picture (SVG)", _ANY),
    "mxfile": _Foreign("a draw.io drawing", _ANY),
    "graphml": _Foreign("a GraphML drawing", _ANY),
    "workbook": _Foreign("a workbook", _AS_DATA),
    "probmodelxml": _Foreign("a network of OpenMarkov (ProbModelXML)", _AS_NETWORK),
    "analysisnotebook": _Foreign("a network in Microsoft's XBN format", _AS_NETWORK),
    "pmml": _Foreign("a PMML model", _AS_NETWORK),
    "report": _Foreign("a report of results, as SCRAM writes them", "Name the model that it was made from"),
}
_STARTS = {
    Format.DNE: r"bnet\s+\w+\s*\{",
    Format.BIF: r"(network|variable)\b[^:;{]*\{",
    Format.NET: r"(net|(class|(discrete\s+)?node)\s+\w+)\s*\{",
    Format.GALILEO: r"toplevel\s[^;]*;|[^:;{]*;.*\btoplevel\s",
    Format.YAML: r"\{|---|(name|top|time|time_unit|data|parameters|nodes|include|parts|templates)\s*:",
    Format.FTAP: r"(?:\*[^\n]*\n)*[^\s:{]+ +[+*0-9](?=.*\nENDTREE\b)",
    Format.SAPHIRE: r"(?=.*\n\^EOS\b)[\w-]+ *,|\*Saphire\b",
    Format.TABLES: r"(?i)(?:[^\n{]*\n){0,9}[^\n:{]{0,500}\b(?:type|logic)\b[^\n:]{0,200}[,;\t|]\W{0,9}(?:input|child)",
}
_COMMENTS = re.compile(r"(?:\s+|(?://|[%#]|```)[^\n\r]*|/\*.*?\*/)*", re.DOTALL)
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?! html)[^\[>]*(?:\[.*?\]\s*)?>)*", re.DOTALL | re.I)
_HEAD_BYTES = 2**16


def format_of(path: Path, content: bytes) -> Format:
    """Raises an error that names a format which is known and not read."""
    head, suffix = content[:_HEAD_BYTES].decode("latin-1"), inner_suffix(path)
    by_suffix = next((kind for kind in Format if suffix in kind.value), None)

    def refusal(foreign: _Foreign) -> InputError:
        return InputError(f"this is {foreign.title}. {foreign.advice}", Place(str(path)))

    def starts(pattern: str) -> bool:
        return bool(pattern and re.match(pattern, head, re.DOTALL))

    if not content or content.isspace():
        raise InputError("the file is empty", Place(str(path)))
    for foreign in (each for each in _BINARY if starts(each.start)):
        raise refusal(foreign)
    head = head.replace("\0", "").lstrip("\xef\xbb\xbf\xff\xfe")  # any encoding will do for a keyword
    head = _COMMENTS.sub("", head, count=1)
    if root := re.match(r"<(?:!DOCTYPE |[\w.-]+:)?([A-Za-z_][\w.-]*)", _PROLOG.sub("", head, count=1), re.I):
        if root[1].lower() in _XML_ROOTS:
            return _XML_ROOTS[root[1].lower()]
        other = _Foreign(f"XML of another tool: it starts with <{root[1]}>", f"bayrel reads {_XML_READ}")
        raise refusal(_FOREIGN_XML.get(root[1].lower(), other))
    for foreign in (each for each in _TEXT if starts(each.start)):
        raise refusal(foreign)
    for kind in (kind for kind, pattern in _STARTS.items() if starts(pattern)):
        return kind
    for foreign in (each for each in _TEXT if suffix in each.suffixes):
        if not re.search(r"(?m)^nodes\s*:", head):
            raise refusal(foreign)
    return by_suffix or Format.YAML
