"""How fast each carrier drifts from its model, averaged over some seconds."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS, common_movement
from stationd.integrity.estimate.statistics import gains, median
from stationd.integrity.measure.agreement import agreement
from stationd.integrity.measure.bands import Bands
from stationd.integrity.measure.differences import Changes, rate_sigma_mps
from stationd.integrity.measure.jumps import Jumps
from stationd.integrity.measure.sky import Sky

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

    def rates(self, sky: Sky, bands: Bands, changes: Changes, jumps: Jumps, usable: Flags) -> Rates:
        signals, interval_s = sky.signals, changes.signal_interval_s
        rate_mps = self._rate_mps[signals.slot] * (interval_s > 0)
        latest_mps = jumps.signal_drift_m / np.maximum(interval_s, 1e-9)
        rate_mps += gains(interval_s, RATE_TIME_CONSTANT_S) * (latest_mps - rate_mps)
        ionosphere_mps = np.where(
            changes.dual, (rate_mps[bands.first] - rate_mps[bands.second]) / bands.spread, 0.0
        )
        carrier_mps = rate_mps[bands.first] + ionosphere_mps
        sigma_mps = rate_sigma_mps(changes.drift_mps, bands, changes.dual)

        rows = usable & jumps.held
        # An antenna that creeps too slowly to show in one epoch ramps the whole sky.
        many = np.count_nonzero(rows & (np.abs(carrier_mps) > JUMP_SIGMAS / 2 * sigma_mps)) > 2
        if creep := many and common_movement(carrier_mps[rows], sigma_mps[rows], sky.direction[rows]):
            common_mps = -sky.direction @ creep.enu_m
            common_mps = np.where(rows, common_mps + median((carrier_mps - common_mps)[rows]), 0.0)
            carrier_mps -= common_mps
            rate_mps -= common_mps[signals.owner]
        self._rate_mps[signals.slot] = rate_mps
        _, apart_mps, signal_sigmas = agreement(
            signals,
            np.where(np.isfinite(changes.signal_carrier_m), rate_mps, np.nan),
            2 * changes.signal_noise_m / RATE_TIME_CONSTANT_S,
            changes.drift_mps[signals.owner],
        )
        return Rates(
            signal_mps=apart_mps,
            signal_sigmas=signal_sigmas,
            carrier_mps=carrier_mps,
            sigmas=np.abs(carrier_mps) / sigma_mps,
            ionosphere_mps=ionosphere_mps,
        )
