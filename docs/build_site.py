"""Build the manual as a site with search, and with a reference of the Python interface.

python docs/build_site.py [FOLDER]      (default: site)

The README is its first page, and the README's table of pages is its menu.
"""

import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import main

import bayrel
import bayrel.records

DOCS = Path(__file__).resolve().parent
SETTINGS = f"""
from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

project, release, html_title = "bayrel", "{bayrel.__version__}", "bayrel"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
smartquotes = False
myst_heading_anchors, default_role, add_module_names = 3, "literal", False
autodoc_member_order, autodoc_typehints, python_maximum_signature_line_length = "bysource", "signature", 90
napoleon_use_ivar, suppress_warnings = True, ["misc.highlighting_failure"]
lexers.update(dict.fromkeys(["csv", "tsv", "dft"], TextLexer()))
"""


def first_page() -> str:
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    text = text.replace("[MIT licence](LICENSE)", "MIT licence")
    for task, links in re.findall(r"(?m)^\| ([^|]+) \| (.*\.md\).*) \|$", text.partition("## The manual")[2]):
        pages = re.findall(r"\]\(([\w-]+)\.md\)", links) + ["api"] * ("commands.md" in links)
        text += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {task}", "", *pages, "```", ""])
    return text


def reference() -> str:
    things = {name: getattr(bayrel, name) for name in bayrel.__all__}
    classes = {name: each for name, each in things.items() if inspect.isclass(each)}
    errors = [name for name, each in classes.items() if issubclass(each, Exception)]
    results = sorted(classes.keys() - {"Model", *errors}, key=lambda name: (name != "Result", name))
    sections = {
        "Functions": [f".. autofunction:: bayrel.{name}" for name in things if name not in classes],
        "Models": [
            ".. autoclass:: bayrel.Model\n   :members:\n   :inherited-members:",
            ".. autoclass:: bayrel.records.Options",
        ],
        "Results": [f".. autoclass:: bayrel.{name}()\n   :members:\n   :undoc-members:" for name in results],
        "Records in results": [
            f".. autoclass:: bayrel.records.{name}()\n   :members:\n   :undoc-members:"
            for name in bayrel.records.__all__
            if name != "Options"
        ],
        "Errors": [f".. autoexception:: bayrel.{name}()\n   :members:" for name in errors],
    }
    parts = (f"{title}\n{'-' * len(title)}\n\n" + "\n\n".join(entries) for title, entries in sections.items())
    return "\n\n".join(["Python API\n==========", *parts, ""])


def build(target: str = "site") -> int:
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(DOCS, Path(folder, "source"), ignore=shutil.ignore_patterns("*.py", "__pycache__"))
        for name, text in {"conf.py": SETTINGS, "index.md": first_page(), "api.rst": reference()}.items():
            (source / name).write_text(text, encoding="utf-8")
        status = main(["--quiet", "--fail-on-warning", "-d", str(Path(folder, "cache")), str(source), target])
    if not status:
        print(f"Open {Path(target, 'index.html')}")
    return status


if __name__ == "__main__":
    sys.exit(build(*sys.argv[1:]))
