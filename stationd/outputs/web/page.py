"""The one page, live or with a recording's data in it, and the history that it draws."""

import json
from importlib.resources import files
from typing import Any

from stationd.integrity.report import EpochReport


def render_page(data: dict[str, Any] | None = None) -> str:
    folder = files(__package__)
    embedded = json.dumps(data).replace("<", "\\u003c")  # so that no name can end the script element
    html = (folder / "page.html").read_text("utf-8")
    html = html.replace("/*STYLE*/", (folder / "page.css").read_text("utf-8"))
    return html.replace("/*SCRIPT*/", (folder / "page.js").read_text("utf-8")).replace("/*DATA*/", embedded)


class History:
    """At most `size` points, each the worst epoch of its stretch. With `grow`, stretches double when full."""

    def __init__(self, size: int, stretch_s: float, grow: bool) -> None:
        self.points: list[dict[str, Any]] = []
        self._size, self._stretch_s, self._grow = size, stretch_s, grow

    def add(self, report: EpochReport) -> None:
        east_m, north_m, up_m = report.offset_enu_m or (None, None, None)
        self._merge(
            {
                "time_s": report.utc.timestamp(),
                "statistic": report.test and report.test.statistic,
                "threshold": report.test and report.test.threshold,
                "east_m": east_m,
                "north_m": north_m,
                "up_m": up_m,
                "horizontal_protection_m": report.horizontal_protection_m,
                "vertical_protection_m": report.vertical_protection_m,
                "cn0_drop_db": report.cn0_drop_db,
            }
        )
        if len(self.points) > self._size and self._grow:
            points, self.points, self._stretch_s = self.points, [], 2 * self._stretch_s
            for point in points:
                self._merge(point)
        elif len(self.points) > self._size:
            del self.points[0]

    def _merge(self, point: dict[str, Any]) -> None:
        if self.points and self.points[-1]["time_s"] // self._stretch_s == point["time_s"] // self._stretch_s:
            point = max(
                self.points.pop(), point, key=lambda each: (each["statistic"] or 0) / (each["threshold"] or 1)
            )
        self.points.append(point)
