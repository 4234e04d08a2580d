"""From what the checks of the surveyed method saw, to one suspicion for each cause."""

import math
from dataclasses import dataclass

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_NAMES
from stationd.integrity.checks.carrier import Bias
from stationd.integrity.checks.constellation import ConstellationWatch
from stationd.integrity.measure.differences import Changes
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings

_MOVED_M = 0.10
_RETURNED_M = 0.07
_SETTLING_S = 30.0  # while the antenna moves, no satellite is blamed
_GROSS_M = 150.0  # half a chip: the most that a reflection beside the direct signal can add
_LARGE_M = 50.0
_LASTING_M = 15.0
_STRONG_DBHZ = 35.0  # weaker may be a reflection alone, which has no bound
_LARGE_S = 60.0
_LASTING_S = 240.0
_ANOMALY_S = 20.0
_MISMATCH_S = 30.0
_SMALL_MISMATCH_M = 10.0  # the broadcast ionosphere alone can shift a position this far
_STORM_ERROR_M = 6.0
_STORM_RATE_MPS = 0.015
_STORM_SATELLITES = 2
_STORM_CLEAR_S = 900.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Evidence:
    sky: Sky
    changes: Changes
    found: Integers  # this epoch's reason for exclusion, or 0
    residual_m: Floats
    biases: dict[int, Bias]
    constellations: ConstellationWatch
    mismatch_enu_m: Floats | None
    candidates: int  # satellites that went into the code test
    agreeing: int  # and came out of it
    ionosphere_error_m: Floats


class Diagnosis:
    def __init__(self) -> None:
        self.displacement_enu_m = np.zeros(3)
        self._moved_at_s = -math.inf
        self._began_s: dict[int, float] = {}

    def suspicions(self, evidence: Evidence, settings: MonitorSettings) -> Suspicions:
        result = self._antenna(evidence, settings) | _station(evidence, settings) | _ionosphere(evidence)
        for group in evidence.constellations.faulty.nonzero()[0].tolist():
            title, error_m = CONSTELLATIONS[group].title, evidence.constellations.error_m[group]
            summary = (
                f"{title} is excluded: its satellites are {error_m:+.1f} m off against the other systems"
            )
            cause = Cause(AlarmKind.CONSTELLATION_FAULT, constellation=title)
            result[cause] = Suspicion(summary, settings.confirm_s, settings.readmit_s)
        if Cause(AlarmKind.UNRESOLVED_FAULT) not in result:
            result |= self._satellites(evidence, settings)
        return result

    def _antenna(self, evidence: Evidence, settings: MonitorSettings) -> Suspicions:
        """Steps add up, so the alarm is latched until the antenna has come back."""
        was_away = math.hypot(*self.displacement_enu_m.tolist()) > 0
        if (movement_m := evidence.changes.movement_enu_m) is not None:
            self.displacement_enu_m = self.displacement_enu_m + movement_m
            self._moved_at_s = evidence.sky.time_s
        elif not was_away:
            return {}
        distance_m = math.hypot(*self.displacement_enu_m.tolist())
        if distance_m < (_RETURNED_M if was_away else _MOVED_M):
            self.displacement_enu_m = np.zeros(3)
            return {}
        summary = f"The antenna has moved {distance_m:.2f} m: {_east_north_up(self.displacement_enu_m, 2)}"
        return {Cause(AlarmKind.ANTENNA_MOVED): Suspicion(summary, settings.confirm_s, settings.confirm_s)}

    def _satellites(self, evidence: Evidence, settings: MonitorSettings) -> Suspicions:
        sky, result = evidence.sky, {}
        rows = ((evidence.found > 0) & (evidence.found != Reason.CONSTELLATION)).nonzero()[0].tolist()
        began_s, self._began_s = self._began_s, {}
        moving = abs(sky.time_s - self._moved_at_s) < _SETTLING_S
        for row in rows:
            satellite, residual_m = int(sky.satellite[row]), float(evidence.residual_m[row])
            name, bias = SATELLITE_NAMES[satellite], evidence.biases.get(satellite)
            self._began_s[satellite] = began_s.get(satellite, sky.time_s)
            lasted_s = sky.time_s - self._began_s[satellite]
            where = f"at {sky.elevation_deg[row]:.0f} degrees"
            if bias and bias.confirmed:
                what = (
                    "a new ephemeris moved its range"
                    if bias.reason is Reason.EPHEMERIS_JUMP
                    else "code and carrier moved together"
                )
                summary, wait_s = f"{name} is excluded: {what} by {bias.carrier_m:+.1f} m {where}", 0.0
            else:
                summary = f"{name} is excluded: its range is {residual_m:+.1f} m off {where}"
                wait_s = _patience_s(abs(residual_m), not sky.cn0_dbhz[row] < _STRONG_DBHZ)
            if lasted_s >= wait_s and not moving:
                confirm_s = max(settings.confirm_s - lasted_s, 0.0)
                result[Cause(AlarmKind.SATELLITE_FAULT, name)] = Suspicion(
                    summary, confirm_s, settings.readmit_s
                )
            elif evidence.found[row] != Reason.DIVERGENCE:
                summary += "; probably a reflection or an obstruction at the station"
                result[Cause(AlarmKind.RANGE_ANOMALY, name)] = Suspicion(
                    summary, _ANOMALY_S, settings.readmit_s
                )
        return result


def _patience_s(size_m: float, strong: bool) -> float:
    """How long an error of the code alone must last before it is too much for multipath."""
    if size_m > _GROSS_M:
        return 0.0 if strong else _LARGE_S
    if size_m > _LARGE_M:
        return _LARGE_S if strong else _LASTING_S
    return _LASTING_S if strong and size_m > _LASTING_M else math.inf


def _station(evidence: Evidence, settings: MonitorSettings) -> Suspicions:
    if (offset_m := evidence.mismatch_enu_m) is not None:
        distance_m = math.hypot(*offset_m.tolist())
        if distance_m < _SMALL_MISMATCH_M:
            return {}
        summary = (
            f"The ranges agree on a point {distance_m:.1f} m from the surveyed one ({_east_north_up(offset_m, 1)}):"
            " wrong coordinates, a moved antenna or spoofing"
        )
        if evidence.agreeing < 8:
            summary += "; with so few satellites, faults in two of them could look the same"
        confirm_s = (
            settings.confirm_s if distance_m > 3 * _SMALL_MISMATCH_M else max(settings.confirm_s, _MISMATCH_S)
        )
        return {Cause(AlarmKind.POSITION_MISMATCH): Suspicion(summary, confirm_s, settings.readmit_s)}
    if evidence.candidates >= 4 and evidence.agreeing * 2 <= evidence.candidates:
        summary = f"Only {evidence.agreeing} of {evidence.candidates} satellites agree, and no other position explains it"
        return {Cause(AlarmKind.UNRESOLVED_FAULT): Suspicion(summary, settings.confirm_s, settings.readmit_s)}
    return {}


def _ionosphere(evidence: Evidence) -> Suspicions:
    changes, sky = evidence.changes, evidence.sky
    fast = np.abs(changes.ionosphere_m) > 0.03 + _STORM_RATE_MPS * changes.interval_s * sky.obliquity
    count = max(
        np.count_nonzero(fast | (evidence.found == Reason.DIVERGENCE)),
        np.count_nonzero(evidence.ionosphere_error_m > _STORM_ERROR_M),
    )
    if count < max(_STORM_SATELLITES, evidence.candidates / 4):
        return {}
    summary = f"The ionosphere is disturbed on {count} satellites; rovers far from the station will suffer"
    return {Cause(AlarmKind.IONOSPHERE): Suspicion(summary, _ANOMALY_S, _STORM_CLEAR_S)}


def _east_north_up(offset_m: Floats, digits: int) -> str:
    east_m, north_m, up_m = offset_m.tolist()
    return f"east {east_m:+.{digits}f} m, north {north_m:+.{digits}f} m, up {up_m:+.{digits}f} m"
