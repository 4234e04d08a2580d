"""Constellations that are tracked, but cannot be checked for want of ephemerides."""

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import some
from stationd.gnss.satellites import CONSTELLATIONS, SLOTS_PER_CONSTELLATION, Constellation
from stationd.integrity.evidence import Evidence, SlowCheck
from stationd.integrity.report import SatelliteTable
from stationd.integrity.settings import MonitorSettings
from stationd.integrity.tracking.cadence import Schedule
from stationd.integrity.tracking.measurements import Measurements

_EPHEMERIS_S = 180.0  # six tries at a whole ephemeris
_DECODING_MARGIN_DB = 5.0  # weaker signals yield ranges, but no navigation bits
_FEWEST_TRACKED = 3  # one or two may be too low to be read


class CoverageCheck(SlowCheck):
    def __init__(self) -> None:
        super().__init__(Schedule(0.12))
        self._missing: dict[int, Suspicion] = {}  # by constellation

    def look(self, measured: Measurements) -> Evidence:
        return Evidence(suspicions=self._missing_ephemerides(measured))

    def _missing_ephemerides(self, measured: Measurements) -> Suspicions:
        prefit, awaited = measured.prefit, measured.timing.awaited
        self._missing = {group: each for group, each in self._missing.items() if awaited[group]}
        if some(~prefit.has_orbit):
            clear = ~(
                prefit.signals.cn0_dbhz[prefit.signals.starts]
                < measured.settings.cn0_mask_dbhz + _DECODING_MARGIN_DB
            )
            tracked = np.bincount(prefit.constellation, clear, len(CONSTELLATIONS))
            known = np.bincount(prefit.constellation, prefit.has_orbit, len(CONSTELLATIONS))
            for group in ((tracked > 0) & (known == 0)).nonzero()[0].tolist():
                summary = (
                    f"{tracked[group]:.0f} {CONSTELLATIONS[group].title} satellites are tracked, but none has a valid"
                    " ephemeris: are UBX-RXM-SFRBX, the RTCM ephemerides or the navigation file missing?"
                )
                # One or two satellites do not open the alarm, but neither do they end it.
                confirm_s = _EPHEMERIS_S if tracked[group] >= _FEWEST_TRACKED else None
                self._missing[group] = Suspicion(summary, confirm_s, 0.0)
        return {
            Cause(AlarmKind.EPHEMERIS_MISSING, constellation=CONSTELLATIONS[group].title): suspicion
            for group, suspicion in self._missing.items()
        }


def uncovered_constellations(table: SatelliteTable, settings: MonitorSettings) -> list[Constellation]:
    """Those for which this check would raise its alarm, if nothing changed."""
    group, size = table.satellite // SLOTS_PER_CONSTELLATION, len(CONSTELLATIONS)
    tracked = np.bincount(group, ~(table.cn0_dbhz < settings.cn0_mask_dbhz + _DECODING_MARGIN_DB), size)
    known = np.bincount(group, np.isfinite(table.elevation_deg), size)
    return [
        CONSTELLATIONS[each] for each in ((tracked >= _FEWEST_TRACKED) & (known == 0)).nonzero()[0].tolist()
    ]
