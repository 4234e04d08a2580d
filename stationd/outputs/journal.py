"""Log lines for what changes: the state, exclusions and alarms."""

import logging

from stationd.alarms.kinds import Alarm, Severity
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.report import EpochReport, Reason, State
from stationd.outputs.base import Output
from stationd.outputs.summary import alarm_line

_log = logging.getLogger(__name__)
_LEVELS = {Severity.INFO: logging.INFO, Severity.WARNING: logging.WARNING, Severity.CRITICAL: logging.ERROR}


class Journal(Output):
    def __init__(self) -> None:
        self._excluded: set[int] = set()
        self._state: State | None = None

    def on_report(self, report: EpochReport) -> None:
        table = report.satellites
        excluded = set()
        for row in table.excluded.nonzero()[0].tolist():
            excluded.add(satellite := int(table.satellite[row]))
            if satellite not in self._excluded:
                reason = Reason(int(table.reason[row])).name.lower()
                _log.info(
                    "%s excluded: %s, residual %+.1f m",
                    SATELLITE_NAMES[satellite],
                    reason,
                    table.residual_m[row],
                )
        for satellite in sorted(self._excluded - excluded):
            _log.info("%s is no longer excluded", SATELLITE_NAMES[satellite])
        if report.state is not self._state:
            _log.info("State %s: %s", report.state, report.reason)
        self._excluded, self._state = excluded, report.state

    def on_alarm(self, alarm: Alarm) -> None:
        _log.log(_LEVELS[alarm.severity] if alarm.firing else logging.INFO, "%s", alarm_line(alarm))
