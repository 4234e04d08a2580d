"""Are the coordinates right? They are held against the running estimate, the stream's own, and the horizon."""

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import some
from stationd.integrity.evidence import Evidence, SlowCheck
from stationd.integrity.model.usability import beneath_horizon
from stationd.integrity.tolerance import gross_m, is_grossly_off, is_off, stream_position_error_m
from stationd.integrity.tracking.cadence import Schedule
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.wording import east_north_up

_OFFSET, _MISMATCH = Cause(AlarmKind.POSITION_OFFSET), Cause(AlarmKind.POSITION_MISMATCH)
_LEAVING_SHARE = 0.8  # of the limit, so that an estimate that sits on it does not flap
_OFFSET_S = 120.0  # longer than the filter's step, so that two estimates must agree
_CLEAR_S = 600.0  # five estimates
_FEWEST_HIDDEN = 3  # one or two may simply have a wrong ephemeris


class CoordinatesCheck(SlowCheck):
    def __init__(self) -> None:
        super().__init__(Schedule(0.22))

    def look(self, measured: Measurements) -> Evidence:
        if measured.surveyed_ecef_m is None:
            return Evidence()
        stated_m = measured.broadcast_ecef_m
        stream_error_m = (
            stream_position_error_m(stated_m, measured.surveyed_ecef_m, measured.mounting)
            if stated_m
            else None
        )
        return Evidence(
            suspicions=_against_estimate(measured)
            | _against_stream(measured, stream_error_m)
            | _against_horizon(measured),
            figures={"tolerance_m": measured.mounting.tolerance_m, "stream_error_m": stream_error_m},
        )


def _against_estimate(measured: Measurements) -> Suspicions:
    antenna, settings = measured.previous.antenna, measured.settings
    tolerance_m = measured.mounting.tolerance_m
    if antenna is None or (distance_m := antenna.position.length_m) < _LEAVING_SHARE * tolerance_m:
        return {}
    position = antenna.position
    where = f"The antenna is {distance_m:.1f} m from its coordinates ({east_north_up(position.enu_m, 1)})"
    summary = f"{where}, and the tolerance is {tolerance_m:g} m; every rover inherits this error"
    ruled_out = (
        f"Noise: the estimate's sigma in that direction is {position.length_sigma_m:.2f} m",
        "A faulty satellite: excluded ones have no part in the estimate",
    )
    proven = is_off(position, antenna, tolerance_m)
    result = {_OFFSET: Suspicion(summary, _OFFSET_S if proven else None, _CLEAR_S, ruled_out=ruled_out)}
    if distance_m > _LEAVING_SHARE * gross_m(tolerance_m):
        proven = is_grossly_off(position, antenna, tolerance_m)
        summary = f"{where}: wrong coordinates, a moved antenna or spoofing"
        result[_MISMATCH] = Suspicion(
            summary, settings.confirm_s if proven else None, settings.readmit_s, ruled_out=ruled_out
        )
    return result


def _against_stream(measured: Measurements, distance_m: float | None) -> Suspicions:
    """Rovers that take the receiver's own stream use its position. Ours carries the configured one."""
    if distance_m is None:
        return {}
    settings = measured.settings
    summary = f"The position in the RTCM stream is {distance_m:.2f} m from the surveyed one, or from the one that it first stated"
    return {_OFFSET: Suspicion(summary, settings.confirm_s, settings.readmit_s)}


def _against_horizon(measured: Measurements) -> Suspicions:
    prefit, settings = measured.prefit, measured.settings
    # Where a constellation fits the surveyed point, it is the hidden satellites' orbits that are wrong.
    if some(measured.clocks.coherent) or (some(measured.timing.awaited) and measured.previous.monitored):
        return {}
    hidden = np.count_nonzero(beneath_horizon(prefit))
    if hidden < max(_FEWEST_HIDDEN, np.count_nonzero(prefit.has_orbit) / 3):
        return {}
    summary = f"{hidden} tracked satellites are below the horizon of the surveyed point: wrong coordinates"
    return {_MISMATCH: Suspicion(summary, settings.confirm_s, settings.readmit_s)}
