"""Log lines for what changes: the state, exclusions and alarms."""

import logging
import math

from stationd.alarms.alarm import Alarm
from stationd.alarms.kinds import Severity
from stationd.alarms.wording import reason_words
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.report import EpochReport, Reason, State, Status
from stationd.outputs.base import Output
from stationd.outputs.summary import alarm_line

_log = logging.getLogger(__name__)
_LEVELS = {Severity.INFO: logging.INFO, Severity.WARNING: logging.WARNING, Severity.CRITICAL: logging.ERROR}


class Journal(Output):
    def __init__(self) -> None:
        self._excluded: set[str] = set()
        self._state: State | None = None

    def on_report(self, report: EpochReport) -> None:
        if report.state is self._state is State.OK and not self._excluded:
            return
        table = report.satellites
        excluded = {
            SATELLITE_NAMES[table.satellite[row]]: reason_words(Reason(table.reason[row]).name.lower())
            + (f", residual {table.residual_m[row]:+.1f} m" if math.isfinite(table.residual_m[row]) else "")
            for row in table.excluded.nonzero()[0].tolist()
        }
        for name, code, reason in report.signals_left_out():
            if reason.status is Status.EXCLUDED:
                excluded[f"{name}/{code}"] = reason_words(reason.name.lower())
        for name in sorted(excluded.keys() - self._excluded):
            _log.info("%s excluded: %s", name, excluded[name])
        awaited = tuple(each.letter for each in report.awaited)
        unseen = {name for name in self._excluded if name.startswith(awaited)}
        for name in sorted(self._excluded - excluded.keys() - unseen):
            _log.info("%s is no longer excluded", name)
        if report.state is not self._state:
            _log.info("State %s: %s", report.state, report.reason)
        self._excluded, self._state = unseen.union(excluded), report.state

    def on_alarm(self, alarm: Alarm) -> None:
        _log.log(_LEVELS[alarm.severity] if alarm.firing else logging.INFO, "%s", alarm_line(alarm))
