"""The Hatch filter, which smooths the code with the carrier, and the code jumps that it reveals."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, count_true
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
        self._code, self._ionosphere = _Errors(), _Errors()  # the second is that which the code measures

    def smooth(
        self, prefit: Prefit, bands: Bands, tdcp: Tdcp, continuous: Flags, noise_m: Floats
    ) -> Smoothed:
        satellite, signal, code_m = prefit.satellite, prefit.signals.signal, tdcp.signal_code_m[bands.first]
        divergence_m = code_m - tdcp.carrier_m - tdcp.ionosphere_m
        between_m = (tdcp.signal_code_m[bands.second] - code_m) / bands.gamma_less_one - tdcp.ionosphere_m
        kept = self._code.is_same(satellite, signal[bands.first]) & continuous
        both_kept = self._ionosphere.is_same(satellite, signal[bands.second]) & kept & tdcp.dual
        jump_m = self._code.error_m[satellite] + divergence_m
        jump_m[~kept] = np.nan

        limit_m = JUMP_SIGMAS * noise_m + _DIVERGENCE_M
        # What the whole sky shares is the receiver: some steer the clock of the code alone.
        rest_m = jump_m - median(joined_m := jump_m[np.isfinite(jump_m)])
        if count_true(np.abs(rest_m) < limit_m) >= max(WHOLE_SKY_SHARE * len(joined_m), 4):
            jump_m = rest_m
        jumped = np.abs(jump_m) > limit_m
        # After a jump the raw code counts again, so that smoothing hides no fault in it.
        code_error_m, age_s = self._code.advance(satellite, jump_m, jumped, tdcp.interval_s)
        ionosphere_error_m, _ = self._ionosphere.advance(
            satellite, self._ionosphere.error_m[satellite] + between_m, jumped | ~both_kept, tdcp.interval_s
        )
        return Smoothed(code_error_m, ionosphere_error_m, age_s / _TIME_CONSTANT_S, jumped, jump_m, limit_m)


class _Errors:
    """The state of the filter for one quantity, by satellite."""

    def __init__(self) -> None:
        self.error_m, self._age_s = np.zeros((2, SATELLITE_SLOTS))
        self._signal = np.zeros(SATELLITE_SLOTS, dtype=int)

    def is_same(self, satellite: Integers, signal: Integers) -> Flags:
        """As in its last epoch. To be asked once in each."""
        same: Flags = signal == self._signal[satellite]
        self._signal[satellite] = signal
        return same

    def advance(
        self, satellite: Integers, error_m: Floats, restarts: Flags, interval_s: Floats
    ) -> tuple[Floats, Floats]:
        """Returns the errors that are left, and for how long each has been smoothed."""
        age_s = np.minimum(self._age_s[satellite] + interval_s, _TIME_CONSTANT_S)
        restarts = restarts | np.isnan(error_m)
        error_m = error_m * age_s / (age_s + interval_s)
        error_m[restarts] = age_s[restarts] = 0.0
        self.error_m[satellite], self._age_s[satellite] = error_m, age_s
        return error_m, age_s
