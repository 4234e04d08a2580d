"""The rate of each carrier's residual, averaged over some seconds."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS, common_movement
from stationd.integrity.estimate.statistics import gains, median
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cycle_slips import Jumps
from stationd.integrity.tracking.inter_signal import inter_signal_test
from stationd.integrity.tracking.tdcp import Tdcp, rate_sigma_mps

RATE_TIME_CONSTANT_S = 10.0  # the carrier's noise, over this long, is below its healthy drift


class Rates(NamedTuple):
    # For each signal, against its satellite's steadiest:
    signal_mps: Floats
    signal_sigmas: Floats
    # For each satellite:
    carrier_mps: Floats  # free of the ionosphere where both bands are joined
    sigmas: Floats
    ionosphere_mps: Floats  # 0 on one band


class RateFilter:
    def __init__(self) -> None:
        self._rate_mps = np.zeros(SIGNAL_SLOTS)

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
        # An antenna that creeps too slowly to show in one epoch ramps the whole sky.
        many = np.count_nonzero(rows & (np.abs(carrier_mps) > JUMP_SIGMAS / 2 * sigma_mps)) > 2
        if creep := many and common_movement(carrier_mps[rows], sigma_mps[rows], prefit.direction[rows]):
            common_mps = -prefit.direction @ creep.enu_m
            common_mps = np.where(rows, common_mps + median((carrier_mps - common_mps)[rows]), 0.0)
            carrier_mps -= common_mps
            rate_mps -= common_mps[signals.satellite_row]
        self._rate_mps[signals.slot] = rate_mps
        _, apart_mps, signal_sigmas = inter_signal_test(
            signals,
            np.where(np.isfinite(tdcp.signal_carrier_m), rate_mps, np.nan),
            2 * tdcp.signal_noise_m / RATE_TIME_CONSTANT_S,
            tdcp.drift_mps[signals.satellite_row],
        )
        return Rates(
            signal_mps=apart_mps,
            signal_sigmas=signal_sigmas,
            carrier_mps=carrier_mps,
            sigmas=np.abs(carrier_mps) / sigma_mps,
            ionosphere_mps=ionosphere_mps,
        )
