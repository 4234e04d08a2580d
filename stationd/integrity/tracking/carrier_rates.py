"""The rate of each carrier's residual: over some seconds, and for a slow ramp over a minute."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS, common_movement
from stationd.integrity.estimate.statistics import gains, median
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cycle_slips import Jumps
from stationd.integrity.tracking.inter_signal import inter_signal_test
from stationd.integrity.tracking.tdcp import Tdcp, rate_sigma_mps

RATE_TIME_CONSTANT_S = 10.0  # the carrier's noise, over this long, is below its healthy drift
SLOW_TIME_CONSTANT_S = 60.0
# Free of the ionosphere, a healthy range wanders by up to 0.25 m in 90 s. Galileo's clocks are steadier.
_SLOW_LIMIT_MPS = np.array([0.003, 0.0032, 0.0022, 0.003, 0.003])
# An ageing clock wanders three times as much as its neighbours, and gets this many of its own root mean square.
_WANDERS = 4.0
_WANDER_SPAN_S = (900.0, 7200.0)  # of that mean: ten times what a ramp needs to show, and a part of one pass
_SLOW_LOWEST_DEG = 20.0  # lower, the weather drifts as fast


class Rates(NamedTuple):
    # For each signal, against its satellite's steadiest:
    signal_mps: Floats
    signal_sigmas: Floats
    # For each satellite:
    carrier_mps: Floats  # free of the ionosphere where both bands are joined
    sigmas: Floats
    ionosphere_mps: Floats  # 0 on one band
    slow_mps: Floats  # 0 on one band, and low in the sky
    slow_sigmas: Floats


class RateFilter:
    def __init__(self) -> None:
        self._rate_mps, self._slow_mps = np.zeros(SIGNAL_SLOTS), np.zeros(SATELLITE_SLOTS)
        self._wander_m2ps2 = np.zeros(SATELLITE_SLOTS)  # the mean square of the slow rate
        self._watched_s = np.zeros(SATELLITE_SLOTS)

    def rates(self, prefit: Prefit, bands: Bands, tdcp: Tdcp, jumps: Jumps, usable: Flags) -> Rates:
        signals, interval_s = prefit.signals, tdcp.signal_interval_s
        rate_mps = self._rate_mps[signals.slot] * (interval_s > 0)
        latest_mps = jumps.signal_drift_m / np.maximum(interval_s, 1e-9)
        rate_mps += gains(interval_s, RATE_TIME_CONSTANT_S) * (latest_mps - rate_mps)
        ionosphere_mps = np.where(
            tdcp.dual, (rate_mps[bands.first] - rate_mps[bands.second]) / bands.gamma_less_one, 0.0
        )
        carrier_mps = rate_mps[bands.first] + ionosphere_mps
        sigma_mps = rate_sigma_mps(tdcp.drift_mps, bands, tdcp.dual)

        rows = usable & jumps.continuous
        if (common_mps := _creep_mps(carrier_mps, sigma_mps, rows, prefit)) is not None:
            carrier_mps -= common_mps
            rate_mps -= common_mps[signals.satellite_row]
        self._rate_mps[signals.slot] = rate_mps
        _, apart_mps, signal_sigmas = inter_signal_test(
            signals,
            np.where(np.isfinite(tdcp.signal_carrier_m), rate_mps, np.nan),
            2 * tdcp.signal_noise_m / RATE_TIME_CONSTANT_S,
            tdcp.drift_mps[signals.satellite_row],
        )
        wander_m2ps2 = self._wander_m2ps2[prefit.satellite]
        limit_mps = np.maximum(_SLOW_LIMIT_MPS[prefit.constellation], _WANDERS * np.sqrt(wander_m2ps2))
        slow_sigma_mps = limit_mps / JUMP_SIGMAS
        followed = rows & tdcp.dual & ~jumps.stepped & (prefit.elevation_deg > _SLOW_LOWEST_DEG)
        latest_mps = np.where(followed, tdcp.carrier_m, 0.0) / np.maximum(tdcp.interval_s, 1e-9)
        slow_mps = self._slow_mps[prefit.satellite] * (tdcp.interval_s > 0)
        slow_mps += gains(tdcp.interval_s, SLOW_TIME_CONSTANT_S) * (latest_mps - slow_mps)
        self._slow_mps[prefit.satellite] = slow_mps
        if some(np.abs(slow_mps) > JUMP_SIGMAS / 2 * slow_sigma_mps):
            common_mps = _creep_mps(slow_mps, slow_sigma_mps, followed, prefit)
            slow_mps = slow_mps if common_mps is None else slow_mps - common_mps
        learnt_s = np.where(followed & (np.abs(slow_mps) < limit_mps), tdcp.interval_s, 0.0)
        self._watched_s[prefit.satellite] = watched_s = self._watched_s[prefit.satellite] + learnt_s
        share = learnt_s / np.minimum(np.maximum(watched_s, _WANDER_SPAN_S[0]), _WANDER_SPAN_S[1])
        self._wander_m2ps2[prefit.satellite] = wander_m2ps2 + share * (slow_mps**2 - wander_m2ps2)
        return Rates(
            signal_mps=apart_mps,
            signal_sigmas=signal_sigmas,
            carrier_mps=carrier_mps,
            sigmas=np.abs(carrier_mps) / sigma_mps,
            ionosphere_mps=ionosphere_mps,
            slow_mps=slow_mps,
            slow_sigmas=np.abs(slow_mps) * followed / slow_sigma_mps,
        )


def _creep_mps(rate_mps: Floats, sigma_mps: Floats, rows: Flags, prefit: Prefit) -> Floats | None:
    """An antenna that creeps too slowly to show in one epoch ramps the whole sky. This is each satellite's share."""
    many = np.count_nonzero(rows & (np.abs(rate_mps) > JUMP_SIGMAS / 2 * sigma_mps)) > 2
    if not (creep := many and common_movement(rate_mps[rows], sigma_mps[rows], prefit.direction[rows])):
        return None
    common_mps = -prefit.direction @ creep.enu_m
    return np.where(rows, common_mps + median((rate_mps - common_mps)[rows]), 0.0)
