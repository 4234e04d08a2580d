"""What is wrong without any residual: ephemerides that are missing, and positions that cannot be."""

import math

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.measure.usability import beneath_horizon

_EPHEMERIS_S = 180.0  # six tries at a whole ephemeris
_DECODING_MARGIN_DB = 5.0  # weaker signals yield ranges, but no navigation bits
_FEWEST_TRACKED = 3
_BROADCAST_TOLERANCE_M = 0.05  # 1005 has steps of 0.1 mm; this leaves room for rounded settings


class CoverageCheck(Check):
    def __init__(self) -> None:
        self._missing: dict[int, Suspicion] = {}  # by constellation

    def check(self, measured: Measurements) -> Evidence:
        return Evidence(suspicions=self._missing_ephemerides(measured) | _wrong_place(measured))

    def _missing_ephemerides(self, measured: Measurements) -> Suspicions:
        sky, awaited = measured.sky, measured.pace.awaited
        self._missing = {group: each for group, each in self._missing.items() if awaited[group]}
        if not sky.has_orbit.all():
            clear = ~(
                sky.signals.cn0_dbhz[sky.signals.starts]
                < measured.settings.cn0_mask_dbhz + _DECODING_MARGIN_DB
            )
            tracked = np.bincount(sky.constellation, clear, len(CONSTELLATIONS))
            known = np.bincount(sky.constellation, sky.has_orbit, len(CONSTELLATIONS))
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


def _wrong_place(measured: Measurements) -> Suspicions:
    sky, settings = measured.sky, measured.settings
    surveyed_m, broadcast_m = measured.surveyed_ecef_m, measured.broadcast_ecef_m
    if surveyed_m is None:
        return {}
    hidden = np.count_nonzero(beneath_horizon(sky))
    # Where a constellation fits the surveyed point, it is the hidden satellites' orbits that are wrong.
    fits = measured.clocks.united.any() or (measured.pace.awaited.any() and measured.standing.monitored)
    if hidden >= max(_FEWEST_TRACKED, np.count_nonzero(sky.has_orbit) / 3) and not fits:
        summary = (
            f"{hidden} tracked satellites are below the horizon of the surveyed point: wrong coordinates"
        )
    elif broadcast_m and (distance_m := math.dist(surveyed_m, broadcast_m)) > _BROADCAST_TOLERANCE_M:
        summary = f"The position in the RTCM stream is {distance_m:.2f} m from the surveyed one"
    else:
        return {}
    return {Cause(AlarmKind.POSITION_MISMATCH): Suspicion(summary, settings.confirm_s, settings.readmit_s)}
