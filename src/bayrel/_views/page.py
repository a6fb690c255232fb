"""Tables and figures as HTML. The templates escape all text."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.text import Section

_SCRIPTS = (
    *("vendor/dagre.min.js.LEGAL.txt", "vendor/dagre.min.js", "basics.js", "structure.js", "trees.js", "graphs.js"),
    *("shapes.js", "camera.js", "finder.js", "view.js", "report.js"),
)


class Card(NamedTuple):
    label: str
    value: str
    remark: str = ""


class Part(NamedTuple):
    title: str
    lead: str
    figures: Sequence[Markup]
    sections: Sequence[Section]
    is_still: bool = False  # its figure gives way to the live diagram where scripts run


@cache
def _templates() -> jinja2.Environment:
    def shown(value: Any) -> Any:
        return text.plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    loader = jinja2.PackageLoader("bayrel._views", "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=shown)


def fragment(sections: Iterable[Section]) -> str:
    """For a notebook."""
    return _templates().get_template("sections.html").render(sections=sections)


def report_page(diagram: Mapping[str, Any] | None, **content: Any) -> str:
    """The page lets no script run but the diagram's own, which it knows by its hash."""
    live = None
    if diagram:
        web = resources.files("bayrel._views") / "web"
        script = "\n".join(web.joinpath(*name.split("/")).read_text("utf-8") for name in _SCRIPTS)
        data = json.dumps(diagram, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        parts = {"script": script, "data": data, "digest": digest, "style": (web / "diagram.css").read_text("utf-8")}
        live = {key: Markup(each) for key, each in parts.items()}
    return _templates().get_template("report.html").render(content, live=live)


def inline_figure(chart: Chart, key: str) -> Markup:
    """As SVG whose ids no other figure of the page has. Matplotlib has escaped its text."""
    from bayrel._views.figures import figure_of
    from bayrel._views.style import as_bytes

    svg = as_bytes(figure_of([chart]), "svg").decode()
    svg = re.sub(r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{key}-", tag[0]), svg)
    return Markup('<figure role="img" aria-label="{}">{}</figure>').format(
        text.plain(chart.title), Markup(svg[svg.index("<svg") :])
    )
