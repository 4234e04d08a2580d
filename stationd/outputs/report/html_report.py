"""Gathers the parts of the report, and renders them as one self-contained page."""

import json
import zlib

from stationd.alarms.alarm import Alarm
from stationd.alarms.kinds import Severity
from stationd.config.settings import Settings
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.outputs.documents import antenna_document, neighbour_document, station_document
from stationd.outputs.evidence.incident import Incident
from stationd.outputs.evidence.layouts import with_charts
from stationd.outputs.evidence.recorder import Recorder
from stationd.outputs.report.quality import Quality
from stationd.outputs.report.timeline import Timeline
from stationd.outputs.web.page import report_page
from stationd.storage.database import Document

_MOST_EVIDENCE = 30  # alarms of each severity; later ones are listed without their charts


class HtmlReport(Output):
    def __init__(self, settings: Settings) -> None:
        self.recorder = Recorder(settings.corrections, self._keep)
        self._settings = settings
        self._timeline, self._quality = Timeline(), Quality(settings.monitor.elevation_mask_deg)
        self._last: EpochReport | None = None
        self._incidents: dict[str, Document] = {}
        self._evidence: dict[Severity, dict[str, bytes]] = {each: {} for each in Severity}  # packed, by id

    def on_report(self, report: EpochReport) -> None:
        """The recorder is fed apart from this, as evidence may begin before the report's period."""
        self._last = report
        self._timeline.add(report)
        self._quality.add(report)

    def on_alarm(self, alarm: Alarm) -> None:
        if incident := self.recorder.incidents.get(alarm.id):
            self._incidents[alarm.id] = {}
            self._keep(incident)

    def document(self) -> Document:
        assert self._last is not None
        self.recorder.flush()
        packed = {key: each for kept in self._evidence.values() for key, each in kept.items()}
        return {
            "station": self._settings.station.name,
            "site": station_document(self._settings, self._last),
            "antenna": self._last.antenna and antenna_document(self._last.antenna),
            "neighbour": self._last.neighbour
            and neighbour_document(self._last.neighbour, self._last.epoch.time.seconds),
            "timeline": self._timeline.document(),
            "quality": self._quality.document(),
            "incidents": [
                with_charts(each)
                | {"evidence": json.loads(zlib.decompress(packed[key])) if key in packed else []}
                for key, each in self._incidents.items()
            ],
        }

    def render(self) -> str:
        return report_page(self.document())

    def _keep(self, incident: Incident) -> None:
        if (key := incident.alarm.id) not in self._incidents:
            return
        self._incidents[key], kept = incident.overview(), self._evidence[incident.alarm.severity]
        if key in kept or len(kept) < _MOST_EVIDENCE:
            kept[key] = zlib.compress(json.dumps(incident.points()).encode(), 1)
