"""Is a constellation tracked, but not checked for want of ephemerides?"""

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS, SLOTS_PER_CONSTELLATION, Constellation
from stationd.integrity.evidence import Evidence, Finding, SlowCheck
from stationd.integrity.memory import Subject
from stationd.integrity.report import Exceedance, SatelliteTable
from stationd.integrity.settings import MonitorSettings
from stationd.integrity.tracking.measurements import Measurements

_SUBJECTS = [Subject(AlarmKind.EPHEMERIS_MISSING, constellation=int(each)) for each in CONSTELLATIONS]
_EPHEMERIS_S = 180.0  # six tries at a whole ephemeris
_DECODING_MARGIN_DB = 5.0  # weaker signals yield ranges, but no navigation bits
_FEWEST_TRACKED = 3  # one or two may be too low to be read


class CoverageCheck(SlowCheck):
    phase_s = 0.12

    def look(self, measured: Measurements) -> Evidence:
        prefit = measured.prefit
        evidence = Evidence(sound=set(_SUBJECTS))
        if set(prefit.constellation[prefit.has_orbit].tolist()) != set(prefit.constellation.tolist()):
            cn0_dbhz = prefit.cn0_dbhz
            tracked = _uncovered(prefit.constellation, cn0_dbhz, prefit.has_orbit, measured.settings)
            evidence.findings = [
                _finding(group, int(tracked[group])) for group in tracked.nonzero()[0].tolist()
            ]
        return evidence


def uncovered_constellations(table: SatelliteTable, settings: MonitorSettings) -> list[Constellation]:
    """Those for which this check would raise its alarm, if nothing changed."""
    tracked = _uncovered(
        table.satellite // SLOTS_PER_CONSTELLATION, table.cn0_dbhz, np.isfinite(table.elevation_deg), settings
    )
    return [CONSTELLATIONS[each] for each in (tracked >= _FEWEST_TRACKED).nonzero()[0].tolist()]


def _uncovered(group: Integers, cn0_dbhz: Floats, has_orbit: Flags, settings: MonitorSettings) -> Floats:
    """By constellation: how many satellites are strong enough to be read, if none of it has an orbit."""
    readable = ~(cn0_dbhz < settings.cn0_mask_dbhz + _DECODING_MARGIN_DB)
    covered = np.bincount(group, has_orbit, len(CONSTELLATIONS)) > 0
    return np.where(covered, 0.0, np.bincount(group, readable, len(CONSTELLATIONS)))


def _finding(group: int, tracked: int) -> Finding:
    summary = (
        f"{tracked} {CONSTELLATIONS[group].title} satellites are tracked, but none has a valid"
        " ephemeris: are UBX-RXM-SFRBX, the RTCM ephemerides or the navigation file missing?"
    )
    # One or two satellites do not open the alarm, but neither do they end it.
    confirm_s = _EPHEMERIS_S if tracked >= _FEWEST_TRACKED else None
    return Finding(
        _SUBJECTS[group], summary, Exceedance(tracked, _FEWEST_TRACKED - 0.5, "count"), confirm_s, 0.0
    )
