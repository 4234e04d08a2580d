"""One alarm's evidence as it grows: from before its start until a little after its end."""

from dataclasses import fields

from stationd.alarms.alarm import Alarm
from stationd.config.settings import CorrectionsSettings
from stationd.outputs.documents import alarm_document
from stationd.outputs.evidence.layouts import LAYOUTS
from stationd.outputs.evidence.points import is_awaited, is_left_out, point_of, zeroed
from stationd.outputs.evidence.rovers import RoverTally
from stationd.outputs.evidence.samples import Sample
from stationd.outputs.series import BinnedSeries
from stationd.storage import history
from stationd.storage.database import Document

_MOST_POINTS = 300  # while it is open; beyond that, each stands for a longer stretch
_TAIL_S, _TAIL_POINTS = 120.0, 60


class Incident:
    def __init__(self, alarm: Alarm, corrections: CorrectionsSettings) -> None:
        self.alarm, self.firing = alarm, alarm_document(alarm, corrections)
        self.watched_s = 0.0  # of data since it fired, or since the restart
        self._corrections, self._ruled_out = corrections, list(alarm.ruled_out)
        self._peak_of = LAYOUTS[alarm.cause.kind.policy.charts].peak
        self._resolution: Document | None = None
        self._before: list[Document] = []
        self._during = BinnedSeries(_MOST_POINTS, 1.0, self._larger, grow=True)
        self._after = BinnedSeries(_TAIL_POINTS, 1.0, self._larger, grow=True)
        self._peak: Document | None = None
        self._stored_carrier_m: float | None = None
        self._carrier_shift_m = 0.0
        self._tally, self._left_out, self._after_s = RoverTally(), False, 0.0

    @property
    def complete(self) -> bool:
        return self._after_s >= _TAIL_S

    def begin(self, lead: list[Sample]) -> None:
        """What was done before the alarm was confirmed counts too."""
        cause, onset = self.alarm.cause, len(lead)
        while onset and (is_left_out(cause, lead[onset - 1]) or is_awaited(cause, lead[onset - 1])):
            onset -= 1
        for index, sample in enumerate(lead):
            if point := point_of(cause, sample):
                self._before.append(point)
            if index >= min(onset, len(lead) - 1):
                # Older samples are thinned, and each then stands for the time since the one before.
                self._count(
                    sample,
                    point,
                    max(sample.time_s - lead[index - 1].time_s, 0.0) if index and sample.interval_s else 0.0,
                )

    def resume(self, stored: Document) -> None:
        """After a restart. Raises KeyError or TypeError if what was stored is damaged."""
        self.firing = {key: stored[key] for key in self.firing}
        self._ruled_out, self._peak = list(stored["ruled_out"]), stored["peak"]
        if stored["rovers"]:
            self._tally = RoverTally(*(stored["rovers"][each.name] + 0 for each in fields(RoverTally)))
        points = stored["evidence"]
        self._stored_carrier_m = points[-1].get("carrier_residual_m") if points else None
        self._before = [each for each in points if each["time"] <= self.firing["time"]][:_MOST_POINTS]
        for point in points[len(self._before) :]:
            self._during.add(point["time_s"], point)

    def add(self, sample: Sample) -> None:
        point = point_of(self.alarm.cause, sample)
        self.watched_s += sample.interval_s
        if self._resolution:
            self._after_s += sample.interval_s
        else:
            self._count(sample, point, sample.interval_s)
        if point and self._stored_carrier_m is not None:  # the carrier's sum began afresh with the restart
            self._carrier_shift_m = self._stored_carrier_m - point["carrier_residual_m"]
            self._stored_carrier_m = None
        if point and self._carrier_shift_m:
            point["carrier_residual_m"] += self._carrier_shift_m
        if point:
            (self._after if self._resolution else self._during).add(sample.time_s, point)

    def end(self, alarm: Alarm) -> None:
        self._resolution = alarm_document(alarm, self._corrections)

    def findings(self) -> Document:
        rovers = self._tally.document(self.alarm.cause, self._corrections.served)
        return {"peak": self._peak, "ruled_out": self._ruled_out, "rovers": rovers}

    def points(self) -> list[Document]:
        return zeroed([*self._before, *self._during.points, *self._after.points])

    def overview(self) -> Document:
        return history.incident(self.firing, self._resolution, self.findings())

    def document(self) -> Document:
        return self.overview() | {"evidence": self.points()}

    def _count(self, sample: Sample, point: Document | None, seconds: float) -> None:
        if not is_awaited(self.alarm.cause, sample):
            self._left_out = is_left_out(self.alarm.cause, sample)
        self._tally.add(sample, seconds, self._left_out, self._corrections)
        if point and self._peak_of and self._size(point) > (abs(self._peak["value"]) if self._peak else 0.0):
            field, name, unit = self._peak_of
            self._peak = {"name": name, "value": point[field], "unit": unit, "time": point["time"]}

    def _size(self, point: Document) -> float:
        return abs(point.get(self._peak_of[0]) or 0.0) if self._peak_of else 0.0

    def _larger(self, first: Document, second: Document) -> Document:
        return max(second, first, key=self._size)
