"""Follows the epochs and the alarms, and keeps an incident for each alarm."""

from collections.abc import Callable

from stationd.alarms.alarm import Alarm, Cause
from stationd.alarms.kinds import AlarmKind, Severity
from stationd.config.settings import CorrectionsSettings
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.outputs.evidence.incident import Incident
from stationd.outputs.evidence.points import point_of, zeroed
from stationd.outputs.evidence.samples import Samples
from stationd.outputs.history.points import OncePerSecond
from stationd.storage.database import Document

# An open incident is handed on again whenever its age has doubled, within these bounds. That spares the card.
_SOONEST_S, _LATEST_S = 30.0, 1800.0


class Recorder(Output):
    def __init__(
        self,
        corrections: CorrectionsSettings,
        keep: Callable[[Incident], None],
        further: Callable[[], Document] = dict,
    ) -> None:
        """`keep` gets each incident whenever it should be stored. `further` gives figures that no epoch holds."""
        self.incidents: dict[str, Incident] = {}  # by id: the open ones, and those that have just ended
        self._corrections, self._keep, self._further = corrections, keep, further
        self._samples, self._rate_limit = Samples(), OncePerSecond()
        self._unsampled: EpochReport | None = None
        self._due_s: dict[str, float] = {}

    def resume(self, alarm: Alarm, stored: Document | None) -> None:
        incident = Incident(alarm, self._corrections)
        if stored:
            try:
                incident.resume(stored)
            except (KeyError, TypeError):
                incident = Incident(alarm, self._corrections)
        self.incidents[alarm.id] = incident
        self._plan(incident)

    def on_report(self, report: EpochReport) -> None:
        self._samples.follow(report)
        self._unsampled = report
        if self._rate_limit.is_due(report):
            self._sample()

    def on_alarm(self, alarm: Alarm) -> None:
        self._sample()  # the epoch that changed the alarm is always part of its evidence
        if alarm.firing:
            self.incidents[alarm.id] = incident = Incident(alarm, self._corrections)
            incident.begin(self._samples.lead())
        elif alarm.id in self.incidents:
            (incident := self.incidents[alarm.id]).end(alarm)
        else:
            return
        # A poor site has many `info` alarms, so those wait for their last points.
        if alarm.severity is not Severity.INFO:
            self._keep(incident)
        self._plan(incident)

    def flush(self) -> None:
        for incident in self.incidents.values():
            self._keep(incident)

    async def stop(self) -> None:
        self.flush()

    def satellite_points(self, name: str) -> list[Document]:
        """The last hour, as the evidence of an alarm would show it."""
        points = (point_of(Cause(AlarmKind.RANGE_ANOMALY, name), each) for each in self._samples.all())
        return zeroed([each for each in points if each])

    def _sample(self) -> None:
        if (report := self._unsampled) is None:
            return
        sample, self._unsampled = self._samples.take(report, self._further()), None
        for key, incident in list(self.incidents.items()):
            incident.add(sample)
            if incident.complete:
                del self.incidents[key], self._due_s[key]
                self._keep(incident)
            elif incident.watched_s >= self._due_s[key]:
                self._keep(incident)
                self._plan(incident)

    def _plan(self, incident: Incident) -> None:
        soonest_s = _LATEST_S if incident.alarm.severity is Severity.INFO else _SOONEST_S
        self._due_s[incident.alarm.id] = incident.watched_s + min(
            max(incident.watched_s, soonest_s), _LATEST_S
        )
