"""The state, the gaps and each satellite's status over the whole period."""

import heapq
from collections import Counter

import numpy as np

from stationd.gnss.arrays import Integers
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS
from stationd.integrity.report import EpochReport, Reason
from stationd.outputs.history.availability import availability
from stationd.outputs.history.sampler import HistorySampler, merged
from stationd.outputs.report.continuity import EpochCount
from stationd.outputs.series import BinnedSeries
from stationd.storage.database import Document

_MOST_POINTS, _MOST_COLUMNS, _MOST_GAPS = 1500, 500, 10
_UNUSABLE, _USED, _EXCLUDED = 1, 2, 3  # of a stretch, the highest is shown; 0 is not tracked


class Timeline:
    def __init__(self) -> None:
        self._points = BinnedSeries(_MOST_POINTS, 1.0, merged, grow=True)
        self._statuses = BinnedSeries[Integers](_MOST_COLUMNS, 1.0, np.maximum, grow=True)
        self._sampler, self._epochs = HistorySampler(), EpochCount()
        self._used = np.zeros(SATELLITE_SLOTS, dtype=bool)  # in any epoch, as the summary counts them
        self._states: Counter[str] = Counter()
        self._longest_gaps: list[tuple[float, float]] = []  # their lengths and starts
        self._first_s = self._last_s = 0.0
        self._gaps = 0

    def add(self, report: EpochReport) -> None:
        table, time_s = report.satellites, report.utc.timestamp()
        self._states[report.state.value] += 1
        self._epochs.advance(time_s)
        if self._epochs.interval.missed_epochs:
            self._gaps += 1
            self._longest_gaps = heapq.nlargest(
                _MOST_GAPS, [*self._longest_gaps, (time_s - self._last_s, self._last_s)]
            )
        self._first_s, self._last_s = self._first_s or time_s, time_s
        if point := self._sampler.point(report):
            self._points.add(time_s, point)
        status = np.zeros(SATELLITE_SLOTS, dtype=np.uint8)
        status[table.satellite] = np.where(
            table.excluded, _EXCLUDED, np.where(table.reason == Reason.CONSISTENT.value, _USED, _UNUSABLE)
        )
        self._used |= status == _USED
        self._statuses.add(time_s, status)

    def document(self) -> Document:
        interval_s = self._epochs.interval.measured_s
        statuses = np.array(self._statuses.points).T
        points, step_s = self._points.points, max(self._points.step_s, interval_s or 0.0)
        times_s = [self._first_s, self._last_s, *(each["time_s"] for each in points)]
        return {
            "first_s": self._first_s,
            "last_s": self._last_s,
            "interval_s": interval_s,
            "epochs_due": self._epochs.due,
            "states": dict(self._states.most_common()),
            "gaps": self._gaps,
            "longest_gaps": [
                {"time_s": start_s, "length_s": length_s} for length_s, start_s in self._longest_gaps
            ],
            "points": points,
            "point_step_s": step_s,
            "availability": availability(points, step_s, min(times_s), max(times_s)),
            "used": [SATELLITE_NAMES[each] for each in np.flatnonzero(self._used).tolist()],
            "column_step_s": max(self._statuses.step_s, interval_s or 0.0),
            "columns_s": self._statuses.times_s,
            "satellites": {
                SATELLITE_NAMES[each]: "".join(map(str, statuses[each].tolist()))
                for each in np.flatnonzero(statuses.any(axis=1)).tolist()
            },
        }
