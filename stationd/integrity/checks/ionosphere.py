"""The ionosphere: how far it is from its model, and how fast it changes, over much of the sky at once."""

import math

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Floats
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import gains
from stationd.integrity.evidence import Evidence, SlowCheck
from stationd.integrity.tracking.cadence import Schedule
from stationd.integrity.tracking.measurements import Measurements

# Vertical, on L1, where one TECU is 0.16 m. A quiet ionosphere is within 10 TECU of its model's shape and
# changes by under 0.5 TECU a minute. Irregularities begin at about 1 TECU a minute, and storms pass 5.
_UNSETTLED_M, _STORM_M = 3.0, 6.0
_UNSETTLED_MPS, _STORM_MPS = 0.003, 0.015
_AVERAGES_S = np.array([[30.0], [300.0]])  # of the carrier's rate, and of the code's, which needs longer
_FEWEST_SATELLITES = 2  # one alone may be faulty
_SKY_SHARE = 0.25  # a storm strikes a region of the sky, and a fault one satellite
_CONFIRM_S = 20.0  # longer than a slip disturbs the rates
_SETTLING_S = 1800.0  # irregularities drift across a line of sight in bursts, for hours


class IonosphereCheck(SlowCheck):
    def __init__(self) -> None:
        super().__init__(Schedule(0.32))
        self._rate_mps = np.zeros((2, SATELLITE_SLOTS))
        self._unsettled_s = -math.inf

    def check(self, measured: Measurements) -> Evidence:
        self._follow_rates(measured)  # the changes are from one epoch to the next, so none may be left out
        return super().check(measured)

    def look(self, measured: Measurements) -> Evidence:
        prefit, usable, error_m = measured.prefit, measured.usable, measured.ionosphere_error_m
        mean_mps = self._vertical_rates_mps(measured)
        enough = math.ceil(max(_FEWEST_SATELLITES, _SKY_SHARE * np.count_nonzero(usable)))
        error_m, mean_mps = np.fmax(error_m[usable], 0.0), np.fmax(mean_mps[usable], 0.0)
        if _reached_by(enough, np.maximum(mean_mps / _UNSETTLED_MPS, error_m / _UNSETTLED_M)) > 1:
            self._unsettled_s = prefit.time_s
        storm_ratios = np.maximum(mean_mps / _STORM_MPS, error_m / _STORM_M)
        storm_ratio = _reached_by(enough, storm_ratios)
        unsettled = abs(prefit.time_s - self._unsettled_s) < _SETTLING_S
        evidence = Evidence(
            ionosphere_unsettled=unsettled, figures={"storm_ratio": storm_ratio, "storm_limit_ratio": 1.0}
        )
        if storm_ratio > 1 or unsettled:
            count = np.count_nonzero(storm_ratios > 1)
            summary = (
                f"The ionosphere is disturbed on {count} satellites; rovers far from the station will suffer"
            )
            ruled_out = (
                f"A faulty satellite: {count} satellites show it at once, and it differs between the bands or between code and carrier",
            )
            # A storm opens the alarm. It stays open until the ionosphere has settled.
            confirm_s = _CONFIRM_S if storm_ratio > 1 else None
            evidence.suspicions[Cause(AlarmKind.IONOSPHERE)] = Suspicion(
                summary, confirm_s, _SETTLING_S, ruled_out=ruled_out
            )
        return evidence

    def _follow_rates(self, measured: Measurements) -> None:
        """On one band the ionosphere is a drift of the carrier, if the code goes the other way."""
        prefit, tdcp, bands, previous = measured.prefit, measured.tdcp, measured.bands, measured.previous
        carrier_m = tdcp.with_movement_m(prefit)
        divergence_m = tdcp.signal_code_m[bands.first] - tdcp.carrier_m
        ionosphere_m = np.where(tdcp.dual, tdcp.ionosphere_m, np.array((-carrier_m, divergence_m / 2)))
        known = measured.jumps.continuous & ~measured.jumps.stepped & np.isfinite(divergence_m)
        if previous.antenna and previous.antenna.displacement:
            known &= tdcp.dual
        latest_mps = np.where(known, ionosphere_m, 0.0) / np.maximum(tdcp.interval_s, 1e-9)
        weight = gains(tdcp.interval_s, _AVERAGES_S)
        mean_mps = self._rate_mps.take(prefit.satellite, axis=1) * (tdcp.interval_s > 0)
        self._rate_mps[:, prefit.satellite] = mean_mps + weight * (latest_mps - mean_mps)

    def _vertical_rates_mps(self, measured: Measurements) -> Floats:
        carrier_mps, code_mps = self._rate_mps.take(measured.prefit.satellite, axis=1)
        borne_out = (carrier_mps * code_mps > 0) & (np.abs(code_mps) > _UNSETTLED_MPS / 2)
        believed = measured.tdcp.dual | borne_out
        vertical_mps: Floats = np.abs(carrier_mps) * believed / measured.bands.obliquity
        return vertical_mps


def _reached_by(count: int, values: Floats) -> float:
    """The largest value that this many reach."""
    return float(sorted(values.tolist())[-count]) if len(values) >= count else 0.0
