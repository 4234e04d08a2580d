"""The live page and the reports, each put together from the files in static/."""

import base64
import gzip
import json
import re
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from stationd import __version__
from stationd.storage.database import Document

_SHARED_SCRIPTS = ("dom", "names", "charts", "incident")
_STATION_SCRIPTS = ("tiles", "strip", "sky", "antenna")
POLICY = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"


def chart_library() -> Path:
    """Plotly's JavaScript, from its Python package, which is never imported."""
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


@cache
def chart_library_tag() -> str:
    """It changes when another version is installed."""
    found = chart_library().stat()
    return f"{found.st_size:x}-{int(found.st_mtime):x}"


@cache
def packed_chart_library() -> bytes:
    # Not by transfer.py, which would load aiohttp for a replay's report.
    return gzip.compress(chart_library().read_bytes(), 6, mtime=0)


@cache
def live_page() -> str:
    return _page(
        "live.html", (*_STATION_SCRIPTS, "verdict", "satellites", "connections", "polling", "live"), None
    )


def report_page(report: Document) -> str:
    return _page("report.html", (*_STATION_SCRIPTS, "report"), report)


def incident_page(incident: Document) -> str:
    return _page("explanation.html", ("explanation",), incident)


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
        "LIBRARY": base64.b64encode(packed_chart_library()).decode() if data else "",
        "LIBRARY_TAG": "" if data else chart_library_tag(),
        "SCRIPT": "\n".join(text(f"{name}.js") for name in (*_SHARED_SCRIPTS, *scripts)),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], text("frame.html"))
