"""Files that include others: the standard's <include>, and XInclude with the part that an `xpointer` selects."""

import re
from pathlib import Path

from bayrel._errors import InputError
from bayrel._formats.xml_file import Element, XmlFile
from bayrel._model.document import Text

_XINCLUDES = ("{http://www.w3.org/2001/XInclude}include", "{http://www.w3.org/2003/XInclude}include")
INCLUDES = {"include": "file", **dict.fromkeys(_XINCLUDES, "href")}
_CONTAINERS = ("opsa-mef", "model-data", "define-fault-tree", "define-component")

_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_PART = re.compile(rf"""\s*(element|xpointer)\(((?:[^()'"]|{_QUOTED}|\(\))*)\)\s*""")
_CHILDREN = re.compile(r"(/[1-9][0-9]{0,8})+")
_NAME = r"[A-Za-z_][A-Za-z0-9_.-]*"
_ATTRIBUTE = rf"@{_NAME}(?:\s*!?=\s*{_QUOTED})?"
_STEP = rf"(?:{_NAME}|\*|node\(\))(?:\[\s*(?:[0-9]+|last\(\)|{_ATTRIBUTE}(?:\s+(?:and|or)\s+{_ATTRIBUTE})*)\s*\])*"
_PATH = rf"(?=/)(?:/{_STEP})*(?://{_STEP}(?:/{_STEP})*)?"  # one "//" at most, so that the search is linear
_PLAIN_XPATH = re.compile(rf"\s*{_PATH}(?:\s*\|\s*{_PATH})*\s*")


def check_includes(file: XmlFile) -> None:
    """One that stood anywhere else might be passed over."""
    root: Element = file.root
    for element in root.iterdescendants(*INCLUDES):
        if (parent := element.getparent().tag) not in _CONTAINERS:
            raise file.error(f"an include may stand only among definitions, and not in <{parent}>", element)


def included_path(element: Element, file: XmlFile) -> Path:
    name = file.attribute(element, INCLUDES[element.tag])
    if element.get("parse", "xml") != "xml":
        raise file.error(f'an include with parse="{element.get("parse")}" is not supported', element)
    for each in (element, *element.iterancestors()):
        if each.get("{http://www.w3.org/XML/1998/namespace}base"):
            raise file.error("xml:base is not supported; name the included file by its path from this one", each)
    if "://" in name or Path(name).is_absolute() or not (file.path.parent / name).is_file():
        raise InputError(f'the included "{name}" must be a file, named by its path from this one', name.place)
    return file.path.parent / name


def selected(element: Element, file: XmlFile, source: XmlFile) -> list[Element]:
    """What an include takes of the source. Of a pointer's parts, the first that finds anything counts."""
    if element.get("xpointer") is None:
        return [source.root]
    pointer = file.attribute(element, "xpointer")
    root: Element = source.root
    for xpath in _xpaths(pointer):
        if matches := [match for match in root.xpath(xpath) if not isinstance(match, str)]:
            return matches
    raise InputError(f'xpointer="{pointer}" selects nothing in {source.path.name}', pointer.place)


def _xpaths(pointer: Text) -> list[str]:
    xpaths, position = [], 0
    while position < len(pointer):
        part = _PART.match(pointer, position)
        if part and part[1] == "element" and _CHILDREN.fullmatch(part[2]):
            xpaths.append(re.sub(r"[0-9]+", r"*[\g<0>]", part[2]))
        elif part and part[1] == "xpointer" and _PLAIN_XPATH.fullmatch(part[2]):
            xpaths.append(part[2])
        else:
            raise InputError(
                f'xpointer="{pointer}" is not supported. Write element(/1/2), or a plain path such as '
                "xpointer(/opsa-mef/define-fault-tree[@name='F'])",
                pointer.place,
            )
        position = part.end()
    return xpaths
