"""Carrier smoothing of the code, and the jumps of the code that it brings to light."""

from dataclasses import dataclass

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import median
from stationd.integrity.measure.differences import JUMP_SIGMAS, Changes
from stationd.integrity.measure.sky import Sky

_TIME_CONSTANT_S = 100.0


@dataclass(frozen=True, slots=True, eq=False)
class Smoothed:
    code_m: Floats
    ionosphere_m: Floats
    maturity: Floats  # from 0 at a restart to 1
    jumped: Flags  # the code left the carrier


class Smoother:
    """A Hatch filter, kept as the error that it takes off the raw value, so that no clock enters."""

    def __init__(self) -> None:
        self._error_m = np.zeros((2, SATELLITE_SLOTS))
        self._age_s = np.zeros((2, SATELLITE_SLOTS))

    def smooth(self, sky: Sky, changes: Changes, slipped: Flags, noise_m: Floats) -> Smoothed:
        error_m = self._error_m[:, sky.satellite] + np.array(
            (changes.divergence_m, changes.band_divergence_m)
        )
        limit_m = JUMP_SIGMAS * noise_m + 1.0
        # What the whole sky shares is the receiver: some steer the clock of the code alone.
        joined = np.isfinite(error_m[0])
        common_m = median(error_m[0, joined])
        if np.count_nonzero(np.abs(error_m[0] - common_m) < limit_m) >= max(
            0.8 * np.count_nonzero(joined), 4
        ):
            error_m[0] -= common_m
        jumped = (np.abs(error_m[0]) > limit_m) & ~slipped
        # After a jump the raw code counts again, so that smoothing hides no fault in it.
        running = np.isfinite(error_m) & ~(slipped | jumped)
        age_s = running * np.minimum(self._age_s[:, sky.satellite] + changes.interval_s, _TIME_CONSTANT_S)
        error_m = np.where(running, error_m, 0.0) * (age_s / (age_s + changes.interval_s + 1e-9))
        self._error_m[:, sky.satellite], self._age_s[:, sky.satellite] = error_m, age_s
        return Smoothed(
            sky.code_m - error_m[0], sky.code_ionosphere_m - error_m[1], age_s[0] / _TIME_CONSTANT_S, jumped
        )
