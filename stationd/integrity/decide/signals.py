"""Which single signals are left out, and for how long."""

from dataclasses import dataclass

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Integers
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.gnss.signals import SIGNAL_SLOTS, SIGNALS
from stationd.integrity.decide.satellites import WATCH_S
from stationd.integrity.evidence import Finding
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements

_ANOMALY_S = 120.0  # one signal less costs rovers little, and a slip is cleared up in less time


@dataclass(slots=True)
class _Absence:
    satellite: str
    began_s: float
    caught_s: float
    summary: str = ""


class SignalQuarantine:
    def __init__(self) -> None:
        self.reason = np.zeros(SIGNAL_SLOTS, dtype=int)
        self._absences: dict[int, _Absence] = {}

    def advance(self, measured: Measurements, findings: list[Finding]) -> Integers:
        """The reason for each of the sky's signals: why it is left out on its own account, or 0."""
        signals, time_s = measured.prefit.signals, measured.prefit.time_s
        for finding in reversed(findings):  # the first has the last word
            slot = int(signals.slot[finding.row])
            name = SATELLITE_NAMES[signals.satellite[finding.row]]
            if not self.reason[slot]:
                self._absences[slot] = _Absence(name, time_s, time_s)
            absence, self.reason[slot] = self._absences[slot], finding.reason
            absence.caught_s = time_s
            absence.summary = (
                f"Signal {SIGNALS[signals.signal[finding.row]].code} of {name} is left out: it is"
                f" {finding.size_m:+.1f} m off, and the satellite's other signals are not"
            )
        for slot, absence in list(self._absences.items()):
            quiet_s = abs(time_s - absence.caught_s)
            if quiet_s > measured.settings.readmit_s and (
                quiet_s > WATCH_S or slot in signals.slot[measured.clear]
            ):
                self.reason[slot] = 0
                del self._absences[slot]
        return np.where(measured.weak, Reason.WEAK_SIGNAL.value, self.reason[signals.slot])

    def suspicions(self) -> Suspicions:
        return {
            Cause(AlarmKind.RANGE_ANOMALY, each.satellite): Suspicion(
                each.summary, 0.0, WATCH_S, f"No signal of {each.satellite} is left out any more"
            )
            for each in self._absences.values()
            if each.caught_s - each.began_s >= _ANOMALY_S
        }
