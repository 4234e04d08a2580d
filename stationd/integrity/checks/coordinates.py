"""Are the coordinates right? They are held against the running estimate, the stream's own, and the horizon."""

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.integrity.antenna.tolerance import gross_m, is_grossly_off, is_off, stream_position_error_m
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.measure.usability import beneath_horizon
from stationd.integrity.wording import east_north_up

_OFFSET, _MISMATCH = Cause(AlarmKind.POSITION_OFFSET), Cause(AlarmKind.POSITION_MISMATCH)
_LEAVING_SHARE = 0.8
_OFFSET_S = 120.0
_CLEAR_S = 600.0
_FEWEST_HIDDEN = 3


class CoordinatesCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        if measured.surveyed_ecef_m is None:
            return Evidence()
        return Evidence(
            suspicions=_against_estimate(measured) | _against_stream(measured) | _against_horizon(measured)
        )


def _against_estimate(measured: Measurements) -> Suspicions:
    antenna, tolerance_m, settings = (
        measured.standing.antenna,
        measured.mounting.tolerance_m,
        measured.settings,
    )
    if antenna is None or (distance_m := antenna.position.length_m) < _LEAVING_SHARE * tolerance_m:
        return {}
    position = antenna.position
    where = f"The antenna is {distance_m:.1f} m from its coordinates ({east_north_up(position.enu_m, 1)})"
    summary = f"{where}, and the tolerance is {tolerance_m:g} m; every rover inherits this error"
    ending = "The antenna is within the tolerance of its coordinates"
    proven = is_off(position, antenna, tolerance_m)
    result = {_OFFSET: Suspicion(summary, _OFFSET_S if proven else None, _CLEAR_S, ending)}
    if distance_m > _LEAVING_SHARE * gross_m(tolerance_m):
        proven = is_grossly_off(position, antenna, tolerance_m)
        summary = f"{where}: wrong coordinates, a moved antenna or spoofing"
        result[_MISMATCH] = Suspicion(summary, settings.confirm_s if proven else None, settings.readmit_s)
    return result


def _against_stream(measured: Measurements) -> Suspicions:
    """Rovers that take the receiver's own stream use its position. Ours carries the configured one."""
    stated_m, antenna_m, settings = measured.broadcast_ecef_m, measured.surveyed_ecef_m, measured.settings
    if not (
        stated_m
        and antenna_m
        and (distance_m := stream_position_error_m(stated_m, antenna_m, measured.mounting))
    ):
        return {}
    summary = f"The position in the RTCM stream is {distance_m:.2f} m from the surveyed one, or from the one that it first stated"
    return {_OFFSET: Suspicion(summary, settings.confirm_s, settings.readmit_s)}


def _against_horizon(measured: Measurements) -> Suspicions:
    sky, settings = measured.sky, measured.settings
    hidden = np.count_nonzero(beneath_horizon(sky))
    # Where a constellation fits the surveyed point, it is the hidden satellites' orbits that are wrong.
    fits = measured.clocks.united.any() or (measured.pace.awaited.any() and measured.standing.monitored)
    if fits or hidden < max(_FEWEST_HIDDEN, np.count_nonzero(sky.has_orbit) / 3):
        return {}
    summary = f"{hidden} tracked satellites are below the horizon of the surveyed point: wrong coordinates"
    return {_MISMATCH: Suspicion(summary, settings.confirm_s, settings.readmit_s)}
