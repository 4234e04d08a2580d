"""The Hatch filter, which smooths the code with the carrier, and the code jumps that it reveals."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.estimate.statistics import median
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.tdcp import Tdcp

_TIME_CONSTANT_S = 100.0  # as in aviation receivers: longer, and the ionosphere drags a single band
_DIVERGENCE_M = 1.0  # what a quiet ionosphere adds in that time
_WHOLE_SKY_SHARE = 0.8  # allows for a few satellites with a jump of their own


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
        self._error_m = np.zeros((2, SATELLITE_SLOTS))
        self._age_s = np.zeros((2, SATELLITE_SLOTS))
        self._signals = np.zeros((2, SATELLITE_SLOTS), dtype=int)

    def smooth(
        self, prefit: Prefit, bands: Bands, tdcp: Tdcp, continuous: Flags, noise_m: Floats
    ) -> Smoothed:
        satellite, code_m = prefit.satellite, tdcp.signal_code_m
        divergence_m = code_m[bands.first] - tdcp.carrier_m - tdcp.ionosphere_m
        between_m = (code_m[bands.second] - code_m[bands.first]) / bands.gamma_less_one - tdcp.ionosphere_m
        signals = np.array((prefit.signals.signal[bands.first], prefit.signals.signal[bands.second]))
        same = signals == self._signals.take(satellite, axis=1)
        same[0] &= continuous
        same[1] &= same[0] & tdcp.dual
        error_m = np.where(
            same, self._error_m.take(satellite, axis=1) + np.array((divergence_m, between_m)), np.nan
        )

        limit_m = JUMP_SIGMAS * noise_m + _DIVERGENCE_M
        # What the whole sky shares is the receiver: some steer the clock of the code alone.
        joined = np.isfinite(error_m[0])
        common_m = median(error_m[0][joined])
        sharing = np.count_nonzero(np.abs(error_m[0] - common_m) < limit_m)
        if sharing >= max(_WHOLE_SKY_SHARE * np.count_nonzero(joined), 4):
            error_m[0] -= common_m
        jump_m = error_m[0]
        jumped = np.abs(jump_m) > limit_m
        # After a jump the raw code counts again, so that smoothing hides no fault in it.
        running = np.isfinite(error_m) & ~jumped
        age_s = running * np.minimum(self._age_s.take(satellite, axis=1) + tdcp.interval_s, _TIME_CONSTANT_S)
        error_m = np.where(running, error_m, 0.0) * (age_s / (age_s + tdcp.interval_s + 1e-9))
        self._error_m[:, satellite], self._age_s[:, satellite] = error_m, age_s
        self._signals[:, satellite] = signals
        return Smoothed(error_m[0], error_m[1], age_s[0] / _TIME_CONSTANT_S, jumped, jump_m, limit_m)
