"""The live page and the reports, each put together from the files in static/."""

import base64
import gzip
import json
import re
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from stationd import __version__
from stationd.storage.database import Document

_SHARED_SCRIPTS = ("dom.js", "charts.js", "sky.js", "incident.js")
POLICY = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"


def chart_library() -> Path:
    """Plotly's JavaScript, from its Python package, which is never imported."""
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def live_page() -> str:
    return _page("live.html", ("verdict.js", "panels.js", "live.js"), None)


def report_page(report: Document) -> str:
    return _page("report.html", ("report.js",), report)


def incident_page(incident: Document) -> str:
    return _page("explanation.html", ("explanation.js",), incident)


def _page(body: str, scripts: tuple[str, ...], data: Document | None) -> str:
    """A page with `data` stands alone, and carries the chart library, packed."""

    def text(name: str) -> str:
        return (files(__package__) / "static" / name).read_text("utf-8")

    parts = {
        "POLICY": POLICY,
        "STYLE": text("style.css"),
        "BODY": text(body),
        "VERSION": __version__,
        "DATA": json.dumps(data).replace("<", "\\u003c"),  # so that no name can end the script element
        "LIBRARY": base64.b64encode(gzip.compress(chart_library().read_bytes(), 6, mtime=0)).decode()
        if data
        else "",
        "SCRIPT": "\n".join(map(text, (*_SHARED_SCRIPTS, *scripts))),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], text("frame.html"))
