"""Which constellations are excluded as a whole, and their alarms."""

from dataclasses import dataclass, replace

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.decide.satellites import WATCH_S
from stationd.integrity.evidence import SystemFinding
from stationd.integrity.tracking.clocks import INTER_SYSTEM_LIMIT_M
from stationd.integrity.tracking.measurements import Measurements

_STORM_M = 100.0  # an unsettled ionosphere can part the few satellites of one system from the rest by less


@dataclass(slots=True)
class _Case:
    caught_s: float
    suspicion: Suspicion


class ConstellationQuarantine:
    def __init__(self) -> None:
        self._cases: dict[int, _Case] = {}

    def advance(
        self, measured: Measurements, findings: list[SystemFinding], ionosphere_unsettled: bool
    ) -> Flags:
        """By constellation: whether it is excluded."""
        time_s, settings = measured.prefit.time_s, measured.settings
        for group, case in self._cases.items():
            if measured.timing.present[group]:
                case.suspicion = replace(case.suspicion, confirm_s=None)
        for group, error_m, scatter_m in findings:
            if error_m is None:
                self._cases[group].caught_s = time_s
                continue
            title, size_m = CONSTELLATIONS[group].title, max(abs(error_m), scatter_m)
            summary = (
                f"{title} is excluded: its satellites are {error_m:+.1f} m off against the other systems"
            )
            if scatter_m > INTER_SYSTEM_LIMIT_M:
                summary += f", and {scatter_m:.0f} m from each other; its ephemerides are probably wrong"
            members = measured.prefit.satellite[measured.prefit.constellation == group]
            on_carrier = measured.previous.proven[members].any()
            proven = size_m > _STORM_M or not ionosphere_unsettled or on_carrier
            # An error that fades below the limit may only be passing through zero.
            fading = size_m < INTER_SYSTEM_LIMIT_M and not on_carrier
            suspicion = Suspicion(
                summary,
                settings.confirm_s if proven else None,
                WATCH_S if fading else 0.0,
                ruled_out=(
                    "The receiver's clock: it would move the other systems as well",
                    "Single satellites: nearly all of this system's are off",
                ),
            )
            self._cases[group] = _Case(time_s, suspicion)
        out = np.zeros(len(CONSTELLATIONS), dtype=bool)
        for group, case in list(self._cases.items()):
            if abs(time_s - case.caught_s) > (
                settings.readmit_s if measured.timing.present[group] else WATCH_S
            ):
                del self._cases[group]
            else:
                out[group] = True
        return out

    def suspicions(self) -> Suspicions:
        return {
            Cause(AlarmKind.CONSTELLATION_FAULT, constellation=CONSTELLATIONS[group].title): case.suspicion
            for group, case in self._cases.items()
        }
