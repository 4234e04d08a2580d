"""Range biases that the carrier has shown, each tested against the code for as long as it lasts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, some
from stationd.integrity.estimate.statistics import gain, gains
from stationd.integrity.tracking.carrier_rates import RATE_TIME_CONSTANT_S
from stationd.integrity.tracking.cycle_slips import SMALLEST_STEP_M

_SURE_ODDS = 3.0  # twenty to one for a step against a slip, from the code of that one epoch
_BASELINE_S = 5.0  # averages the code's noise, but takes up little of a ramp before that is seen
_CODE_MEMORY_S = 60.0  # longer than a swing of multipath
_OFF_SIGMAS = 3.0  # the code can neither confirm nor deny a smaller offset
_DECISIVE_SIGMAS = 6.0  # an offset this large cannot hide in the code's errors
_DOUBT_S = 15.0  # for so long the code must contradict the carrier before the step counts as a slip
_LONG_DOUBT_S = 300.0  # multipath can hide a true offset of a few metres for minutes
_UNPROVEN_S = 300.0  # what the code has not borne out by then is left to the code test
_LONGEST_INTERVAL_S = 60.0  # a longer gap is no evidence for or against
_FORGET_S = 600.0  # a range unseen for this long has set


@dataclass(slots=True, kw_only=True)
class RangeBias:
    stepped: bool  # else it began as a ramp
    carrier_m: float
    baseline_m: float  # the code's residual before it began
    seen_s: float
    sure: bool = False  # the code stepped with the carrier, beyond reasonable doubt
    continuous: bool = True  # the carrier has held since, so `carrier_m` is exact
    floor_m: float = SMALLEST_STEP_M  # below this it is over
    misfit_m: float = 0.0  # how much further the code has gone, averaged
    age_s: float = 0.0
    doubted_s: float = 0.0

    @property
    def code_m(self) -> float:
        return self.carrier_m + self.misfit_m

    @property
    def followed(self) -> bool:
        """The code has gone about as far as the carrier."""
        return self.age_s > 0 and self.carrier_m != 0 and 0.5 < self.code_m / self.carrier_m < 2.5

    def weigh(self, time_s: float, residual_m: float) -> None:
        elapsed_s = min(abs(time_s - self.seen_s), _LONGEST_INTERVAL_S)
        self.seen_s, self.age_s = time_s, self.age_s + elapsed_s
        weight = gain(elapsed_s, min(self.age_s / 4, _CODE_MEMORY_S)) if self.age_s else 1.0
        self.misfit_m += weight * (residual_m - self.baseline_m - self.carrier_m - self.misfit_m)
        # The baseline is one noisy moment, so a range that is right in itself counts against it too.
        right = not self.sure and abs(self.baseline_m + self.code_m) < abs(self.carrier_m) / 3
        doubted = abs(self.misfit_m) > abs(self.code_m) or (right and self.age_s > _LONG_DOUBT_S)
        self.doubted_s = self.doubted_s + elapsed_s if doubted else 0.0

    def is_over(self, sigma_m: float) -> bool:
        size_m = abs(self.carrier_m)
        slight = size_m < _DECISIVE_SIGMAS * sigma_m
        trusted = self.continuous and slight and (self.sure or size_m > _OFF_SIGMAS * sigma_m)
        unproven = not self.sure and size_m < _OFF_SIGMAS * sigma_m and self.age_s > _UNPROVEN_S
        return size_m < self.floor_m or unproven or self.doubted_s > (_LONG_DOUBT_S if trusted else _DOUBT_S)


class Tracks(NamedTuple):
    """One epoch of the ranges that a book follows: those of satellites, or of single signals."""

    time_s: float
    key: Integers
    interval_s: Floats
    step_m: Floats  # of code and carrier together, or 0
    odds: Floats  # of that step against a slip, as a logarithm
    ramp_mps: Floats  # where the rate is beyond its limit, else 0
    drift_m: Floats  # the carrier's change, where that adds to an offset
    continuous: Flags  # the carrier did not slip
    ephemeris_jump_m: Floats
    residual_m: Floats  # of the raw code
    sigma_m: Floats


class RangeBiasTracker:
    def __init__(self, keys: int) -> None:
        self.biases: dict[int, RangeBias] = {}
        self._baseline_m = np.full(keys, np.nan)

    def update(self, tracks: Tracks) -> list[tuple[int, RangeBias]]:
        """The rows that have an offset now."""
        before_m = self._baseline_m[tracks.key] + tracks.ephemeris_jump_m
        baseline_m = before_m + gains(tracks.interval_s, _BASELINE_S) * (tracks.residual_m - before_m)
        restarts = np.logical_or(np.isnan(baseline_m) | (tracks.interval_s == 0.0), tracks.step_m)
        self._baseline_m[tracks.key] = np.where(restarts, tracks.residual_m, baseline_m)
        touched = np.logical_or(tracks.step_m, tracks.ramp_mps)
        if not (self.biases or some(touched)):
            return []
        if self.biases:
            self.biases = {
                key: each for key, each in self.biases.items() if abs(tracks.time_s - each.seen_s) < _FORGET_S
            }
            touched |= np.array([key in self.biases for key in tracks.key.tolist()], dtype=bool)
        result = []
        for row in (touched & np.isfinite(tracks.residual_m)).nonzero()[0].tolist():
            key, sigma_m = int(tracks.key[row]), float(tracks.sigma_m[row])
            if bias := self.biases.get(key):
                _renew(bias, float(tracks.ephemeris_jump_m[row]), sigma_m)
            else:
                bias = self.biases[key] = _begin(tracks, row, float(before_m[row]))
            bias.carrier_m += float(tracks.step_m[row] or tracks.drift_m[row])
            bias.sure |= bool(tracks.step_m[row] and tracks.odds[row] > _SURE_ODDS)
            bias.continuous &= bool(tracks.continuous[row])
            bias.weigh(tracks.time_s, float(tracks.residual_m[row]))
            if bias.is_over(sigma_m) and not tracks.ramp_mps[row]:
                del self.biases[key]
            else:
                result.append((row, bias))
        return result


def _begin(tracks: Tracks, row: int, baseline_m: float) -> RangeBias:
    stepped, sigma_m = bool(tracks.step_m[row]), float(tracks.sigma_m[row])
    if stepped and tracks.odds[row] > _SURE_ODDS:  # then the code of this very epoch says where it stood
        baseline_m = float(tracks.residual_m[row] - tracks.step_m[row])
    # A ramp has gone this far before its averaged rate shows it, unless this one epoch did.
    unseen_s = max(RATE_TIME_CONSTANT_S - float(tracks.interval_s[row]), 0.0)
    lead_m = 0.0 if stepped else float(tracks.ramp_mps[row]) * unseen_s
    bias = RangeBias(
        stepped=stepped,
        carrier_m=lead_m,
        baseline_m=baseline_m - lead_m / 2 if math.isfinite(baseline_m) else 0.0,
        seen_s=tracks.time_s,
    )
    # If the range was off already, this change may be its way back, and counts from zero.
    if abs(bias.baseline_m) > _DECISIVE_SIGMAS * sigma_m:
        bias.carrier_m = lead_m + bias.baseline_m
        bias.baseline_m = 0.0
        bias.floor_m = _OFF_SIGMAS * sigma_m
    return bias


def _renew(bias: RangeBias, jump_m: float, sigma_m: float) -> None:
    """A new ephemeris either takes the offset away, or shifts the residual that the offset is measured from."""
    if abs(bias.carrier_m + jump_m) < abs(bias.carrier_m) / 2 and abs(jump_m) > _OFF_SIGMAS * sigma_m:
        bias.carrier_m, bias.floor_m = bias.carrier_m + jump_m, _OFF_SIGMAS * sigma_m
    else:
        bias.baseline_m += jump_m
