"""A whole recording as one self-contained page."""

from collections import Counter
from typing import Any

import numpy as np

from stationd.alarms.kinds import Alarm
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS
from stationd.integrity.report import EpochReport, Reason, State
from stationd.outputs.base import Output
from stationd.outputs.documents import alarm_document, epoch_document
from stationd.outputs.web.page import History, render_page

_SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_DIRECTIONS = [f"{sector}, {low} to {low + 30}°" for sector in _SECTORS for low in (0, 30, 60)]


class HtmlReport(Output):
    def __init__(self, station: str) -> None:
        self._station = station
        self._history = History(800, stretch_s=1, grow=True)
        self._events: list[dict[str, Any]] = []
        self._states: Counter[State] = Counter()
        self._last: EpochReport | None = None
        # Epochs, exclusions, squared residuals, C/N0, and epochs with a C/N0.
        self._by_satellite, self._by_direction = (
            np.zeros((SATELLITE_SLOTS, 5)),
            np.zeros((len(_DIRECTIONS), 5)),
        )

    def on_report(self, report: EpochReport) -> None:
        self._last, table = report, report.satellites
        self._states[report.state] += 1
        self._history.add(report)
        rows = (table.reason < Reason.BELOW_MASK) & np.isfinite(table.residual_m)
        columns = (
            rows,
            table.reason > 0,
            table.residual_m**2,
            np.nan_to_num(table.cn0_dbhz),
            table.cn0_dbhz > 0,
        )
        sums = np.array(columns, dtype=float).T[rows]
        cell = (table.azimuth_deg[rows] + 22.5) % 360 // 45 * 3 + np.minimum(
            table.elevation_deg[rows] // 30, 2
        )
        self._by_satellite[table.satellite[rows]] += sums
        np.add.at(self._by_direction, cell.astype(int), sums)

    def on_alarm(self, alarm: Alarm) -> None:
        self._events.append(alarm_document(alarm))

    def render(self) -> str:
        assert self._last is not None
        counts = ", ".join(f"{count} {state}" for state, count in self._states.most_common())
        worst = next(
            each for each in (State.FAULT, State.DEGRADED, State.OK, State.UNMONITORED) if self._states[each]
        )
        status = {
            "station": self._station,
            "state": worst,
            "reason": f"The worst state in {self._states.total()} epochs ({counts}). The sky is that of the last.",
            "epoch": epoch_document(self._last),
            "alarms": [alarm_document(alarm) for alarm in self._last.open_alarms],
        }
        quality = {
            key: [
                [
                    name,
                    count,
                    round(100 * excluded / count, 1),
                    round((squares / count) ** 0.5, 2),
                    round(cn0 / rated, 1) if rated else None,
                ]
                for name, (count, excluded, squares, cn0, rated) in zip(names, sums.tolist(), strict=True)
                if count
            ]
            for key, names, sums in (
                ("satellite", SATELLITE_NAMES, self._by_satellite),
                ("direction", _DIRECTIONS, self._by_direction),
            )
        }
        return render_page(
            {
                "status": status,
                "history": self._history.points,
                "events": self._events[::-1],
                "quality": quality,
            }
        )
