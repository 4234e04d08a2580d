"""Runs the monitor over a recording, with faults added on the way."""

from dataclasses import dataclass, field
from functools import cache

from stationd.gnss.records import Epoch
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Status
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.faults import inject
from stationd.simulation.trials import FAULT_KINDS, named
from stationd.sources.files import Replay
from tests.support.outside import recording


@cache
def records_of(name):
    return list(Replay(recording(name).files))


@dataclass
class Run:
    monitor: Monitor
    reports: list = field(default_factory=list)  # (seconds since the first epoch, report)
    alarms: list = field(default_factory=list)  # likewise

    def fired(self, kinds=FAULT_KINDS):
        return [(at_s, alarm) for at_s, alarm in self.alarms if alarm.firing and alarm.cause.kind in kinds]

    def causes(self):
        return [
            (alarm.cause.kind, alarm.cause.satellite or alarm.cause.constellation)
            for _, alarm in self.fired()
        ]

    def excluded_at(self, name):
        return [round(at_s) for at_s, report in self.reports if name in named(report, Status.EXCLUDED)]


def run(name, faults=(), *, ecef_m=None, until_s=1e9, from_s=0, alter=None, monitor=None, **settings):
    """`alter(epoch, seconds, latest report)` may change each epoch."""
    result = Run(monitor or Monitor("test", ecef_m or recording(name).ecef_m, MonitorSettings(**settings)))
    first = None
    for record in records_of(name):
        elapsed_s = 0.0
        if isinstance(record, Epoch):
            first = first or record.time
            elapsed_s = round(record.time - first, 1)
            if elapsed_s > until_s:
                break
            record = inject(record, elapsed_s, faults)
            if alter and result.reports:
                record = alter(record, elapsed_s, result.reports[-1][1])
        if (elapsed_s >= from_s or result.reports) and (report := result.monitor.process(record)):
            result.reports.append((elapsed_s, report))
        result.alarms += [(elapsed_s, alarm) for alarm in result.monitor.alarms.take_changes()]
    return result
