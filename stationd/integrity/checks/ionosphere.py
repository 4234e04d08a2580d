"""Is the ionosphere disturbed, over much of the sky at once?

The geometry-free carrier decides. Multipath parts the codes of two bands too, so the code counts only where
the carrier bears it out.
"""

import math

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Floats, count_true, some
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.averages import averaged, gain
from stationd.integrity.evidence import Evidence, Finding, SlowCheck
from stationd.integrity.memory import Memory, Subject
from stationd.integrity.report import Exceedance
from stationd.integrity.tracking.measurements import Measurements

_IONOSPHERE = Subject(AlarmKind.IONOSPHERE)
# Vertical, on L1, where one TECU is 0.16 m. A quiet ionosphere is within 10 TECU of its model's shape and
# changes by under 0.5 TECU a minute. Irregularities begin at about 1 TECU a minute, and storms pass 5.
_UNSETTLED_M, _STORM_M = 3.0, 6.0
_QUIET_MPS, _UNSETTLED_MPS, _STORM_MPS = 0.0013, 0.003, 0.015
_AVERAGES_S = (30.0, 300.0)  # of the carrier's rate, and of the code's, which needs longer
_LASTING_S = 300.0  # the span over which the rate of TEC index (ROTI) is usually taken
_LEAVING_SHARE = 0.7  # of a storm's limit
_FEWEST_SATELLITES = 2  # one alone may be faulty
_SKY_SHARE = 0.25  # a storm strikes a region of the sky, and a fault one satellite
_CONFIRM_S = 20.0  # longer than a slip disturbs the rates
_SETTLING_S = 1800.0  # irregularities drift across a line of sight in bursts, for hours


class IonosphereCheck(SlowCheck):
    phase_s = 0.32

    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._rate_mps = np.zeros((2, SATELLITE_SLOTS))  # the carrier's, and the code's
        self._lasting_mps = 0.0

    def check(self, measured: Measurements) -> Evidence:
        self._follow_rates(measured)  # the changes are from one epoch to the next, so none may be left out
        return super().check(measured)

    def look(self, measured: Measurements) -> Evidence:
        usable, memory = measured.usable, self._memory
        enough = math.ceil(max(_FEWEST_SATELLITES, _SKY_SHARE * count_true(usable)))
        rate_mps = self._vertical_rates_mps(measured)[usable]
        error_m = np.fmax(measured.ionosphere_error_m[usable], 0.0)
        now_mps = _reached_by(enough, rate_mps)
        self._lasting_mps += gain(self._schedule.interval_s, _LASTING_S) * (now_mps - self._lasting_mps)
        slow_ratio = min(self._lasting_mps / _UNSETTLED_MPS, _reached_by(enough, error_m) / _STORM_M)
        storm_ratio = max(now_mps / _STORM_MPS, slow_ratio)
        active = now_mps > _UNSETTLED_MPS or slow_ratio > _LEAVING_SHARE
        unsettled = active or _reached_by(enough, error_m[rate_mps > _QUIET_MPS]) > _UNSETTLED_M
        left_s = max(memory.ionosphere_unsettled_s - self._schedule.interval_s, 0.0)
        memory.ionosphere_unsettled_s = _SETTLING_S if unsettled else left_s
        evidence = Evidence(figures={"storm_ratio": storm_ratio, "storm_limit_ratio": 1.0})
        if count_true(measured.jumps.continuous & usable) >= enough:
            evidence.sound.add(_IONOSPHERE)
        if active:
            count = max(count_true(rate_mps > _UNSETTLED_MPS), enough)
            evidence.findings.append(
                Finding(
                    _IONOSPHERE,
                    f"The ionosphere is disturbed on {count} satellites; rovers far from the station will be slower and less accurate",
                    Exceedance(storm_ratio, 1.0, "ratio"),
                    confirm_s=_CONFIRM_S if storm_ratio > 1 else None,  # less keeps the alarm open
                    clear_s=_SETTLING_S,
                    ruled_out=(
                        f"A faulty satellite: {count} satellites show it at once, and it differs between the bands or between code and carrier",
                        "Reflections: the carriers show it, and a reflection changes those only by centimetres",
                    ),
                )
            )
        return evidence

    def _follow_rates(self, measured: Measurements) -> None:
        """On one band the ionosphere is a drift of the carrier, if the code goes the other way."""
        prefit, tdcp, bands = measured.prefit, measured.tdcp, measured.bands
        divergence_m = tdcp.signal_code_m[bands.first] - tdcp.carrier_m
        unknown = ~measured.jumps.continuous | measured.jumps.stepped | np.isnan(divergence_m)
        if measured.antenna and measured.antenna.displacement:
            unknown |= ~tdcp.dual
        alone_m, joined = (-tdcp.with_movement_m(prefit), 0.5 * divergence_m), tdcp.interval_s > 0.0
        for rates_mps, change_m, average_s in zip(self._rate_mps, alone_m, _AVERAGES_S, strict=True):
            latest_mps = np.where(tdcp.dual, tdcp.ionosphere_m, change_m) / tdcp.interval_s
            latest_mps[unknown] = 0.0
            mean_mps = np.where(joined, rates_mps[prefit.satellite], 0.0)
            rates_mps[prefit.satellite] = averaged(mean_mps, latest_mps, tdcp.interval_s, average_s)

    def _vertical_rates_mps(self, measured: Measurements) -> Floats:
        satellite, believed = measured.prefit.satellite, measured.tdcp.dual
        carrier_mps = self._rate_mps[0][satellite]
        if some(measured.usable & ~believed):  # on one band, the code must bear the carrier out
            believed = believed | (np.sign(carrier_mps) * self._rate_mps[1][satellite] > _UNSETTLED_MPS / 2)
        return np.where(believed, np.abs(carrier_mps) / measured.bands.obliquity, 0.0)


def _reached_by(count: int, values: Floats) -> float:
    """The largest value that this many reach."""
    return values.item(values.argsort()[-count]) if len(values) >= count else 0.0
