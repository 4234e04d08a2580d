"""The Hatch filter, which smooths the code with the carrier, and the code jumps that it reveals."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, count_true
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.averages import median
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.tdcp import WHOLE_SKY_SHARE, Tdcp

_TIME_CONSTANT_S = 100.0  # as in aviation receivers: longer, and the ionosphere drags a single band
_DIVERGENCE_M = 1.0  # what a quiet ionosphere adds in that time


class Smoothed(NamedTuple):
    """For each satellite."""

    code_error_m: Floats  # the raw code less the smoothed
    ionosphere_error_m: Floats  # likewise for the ionosphere measured on the code
    convergence: Floats  # from 0 at a restart to 1
    jumped: Flags  # the code left the carrier
    jump_m: Floats
    limit_m: Floats  # of that


class HatchFilter:
    """A Hatch filter, kept as the error that it takes off the raw value, so that no clock enters."""

    def __init__(self) -> None:
        # For the code, and then for the ionosphere that is measured on it.
        self._error_m, self._age_s = np.zeros((2, 2 * SATELLITE_SLOTS))
        self._signals = np.zeros(2 * SATELLITE_SLOTS, dtype=int)

    def smooth(
        self, prefit: Prefit, bands: Bands, tdcp: Tdcp, continuous: Flags, noise_m: Floats
    ) -> Smoothed:
        slots = np.array((prefit.satellite, prefit.satellite + SATELLITE_SLOTS))
        rows, interval_s = np.array((bands.first, bands.second)), np.array((tdcp.interval_s, tdcp.interval_s))
        signals, code_m = prefit.signals.signal[rows], tdcp.signal_code_m[bands.first]
        divergence_m = code_m - tdcp.carrier_m - tdcp.ionosphere_m
        between_m = (tdcp.signal_code_m[bands.second] - code_m) / bands.gamma_less_one - tdcp.ionosphere_m
        same = signals == self._signals[slots]
        same[0] &= continuous
        same[1] &= same[0] & tdcp.dual
        error_m = np.where(same, self._error_m[slots] + np.array((divergence_m, between_m)), np.nan)

        limit_m = JUMP_SIGMAS * noise_m + _DIVERGENCE_M
        # What the whole sky shares is the receiver: some steer the clock of the code alone.
        jump_m = error_m[0]
        common_m = median(joined_m := jump_m[np.isfinite(jump_m)])
        if count_true(np.abs(jump_m - common_m) < limit_m) >= max(WHOLE_SKY_SHARE * len(joined_m), 4):
            jump_m -= common_m
        jumped = np.abs(jump_m) > limit_m
        # After a jump the raw code counts again, so that smoothing hides no fault in it.
        restarts = np.isnan(error_m) | np.array((jumped, jumped))
        age_s = np.minimum(self._age_s[slots] + interval_s, _TIME_CONSTANT_S)
        error_m = error_m * age_s / (age_s + interval_s)
        error_m[restarts] = age_s[restarts] = 0.0
        self._error_m[slots], self._age_s[slots], self._signals[slots] = error_m, age_s, signals
        return Smoothed(error_m[0], error_m[1], age_s[0] / _TIME_CONSTANT_S, jumped, jump_m, limit_m)
