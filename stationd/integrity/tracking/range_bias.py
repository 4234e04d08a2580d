"""Range biases that the carrier has shown, each tested against the code for as long as it lasts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, some
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.estimate.statistics import gain, gains
from stationd.integrity.report import Exceedance
from stationd.integrity.tracking.cycle_slips import SMALLEST_STEP_M

# Logarithms of the odds for a step against a slip, from the code of that one epoch.
_SURE_ODDS = 3.0  # twenty to one, where two carriers agree
_SURE_ODDS_ALONE = 8.0  # one carrier slips far more often than a satellite fails
_BASELINE_S = 5.0  # averages the code's noise, but takes up little of a ramp before that is seen
_CODE_MEMORY_S = 60.0  # longer than a swing of multipath
_OFF_SIGMAS = 3.0  # the code can neither confirm nor deny a smaller bias
_DECISIVE_SIGMAS = 6.0  # a bias this large cannot hide in the code's errors
_DOUBT_S = 15.0  # for so long the code must contradict the carrier before the step counts as a slip
_LONG_DOUBT_S = 300.0  # multipath can hide a true bias of a few metres for minutes
_UNPROVEN_S = 300.0  # what is not proven by then is left to the code test
_SOUND_S = 600.0  # a range that has been right for so long is used again, whatever its carrier did
_SET_S = 1800.0  # a satellite that has been missing for this long has set


@dataclass(slots=True, kw_only=True)
class RangeBias:
    """All times are seconds of observed data."""

    stepped: bool  # else it began as a ramp
    carrier_m: float
    baseline_m: float  # the code's residual before it began
    reliable: bool = True  # the signal was fit to show it
    sure: bool = False  # the code stepped with the carrier, beyond reasonable doubt
    floor_m: float = SMALLEST_STEP_M  # below this it is over
    misfit_m: float = 0.0  # how much further the code has gone, averaged
    age_s: float = 0.0
    doubted_s: float = 0.0  # the code has contradicted it, without a break
    unproven_s: float = 0.0  # since it was last proven
    sound_s: float = 0.0  # the range has been right, less the time that it was not
    unseen_s: float = 0.0

    @property
    def code_m(self) -> float:
        return self.carrier_m + self.misfit_m

    @property
    def followed(self) -> bool:
        """The code has gone about as far as the carrier."""
        return self.age_s > 0 and self.carrier_m != 0 and 0.5 < self.code_m / self.carrier_m < 2.5

    @property
    def right(self) -> bool:
        """The range itself, whatever its baseline, is nearer to no error than to this one."""
        return abs(self.baseline_m + self.code_m) < abs(self.carrier_m) / 2

    def exceedance(self, rate_mps: float, rate_sigmas: float) -> Exceedance:
        """A young ramp has passed the limit of its rate, and not yet that of its size."""
        if abs(self.carrier_m) < self.floor_m and rate_sigmas:
            return Exceedance(rate_mps, JUMP_SIGMAS * abs(rate_mps) / rate_sigmas, "mps")
        return Exceedance(self.carrier_m, self.floor_m)

    def weigh(self, interval_s: float, residual_m: float) -> None:
        self.age_s, self.unseen_s = self.age_s + interval_s, 0.0
        if math.isnan(residual_m):  # too few others are in use to say
            self.unproven_s += interval_s * (not self.sure)
            return
        weight = gain(interval_s, min(self.age_s / 4, _CODE_MEMORY_S)) if self.age_s else 1.0
        self.misfit_m += weight * (residual_m - self.baseline_m - self.carrier_m - self.misfit_m)
        self.doubted_s = self.doubted_s + interval_s if abs(self.misfit_m) > abs(self.code_m) else 0.0
        self.sound_s = max(self.sound_s + (interval_s if self.right else -interval_s), 0.0)
        shown = self.followed and not self.right  # by the code, which gains a doubtful signal twice the time
        proven = self.sure or (self.reliable and shown)
        self.unproven_s = 0.0 if proven else self.unproven_s + interval_s / (1 + shown)

    def is_over(self, sigma_m: float) -> bool:
        size_m = abs(self.carrier_m)
        credible = self.sure or (self.reliable and size_m > _OFF_SIGMAS * sigma_m)
        patience_s = _LONG_DOUBT_S if credible and size_m < _DECISIVE_SIGMAS * sigma_m else _DOUBT_S
        slight = not self.sure and size_m < _OFF_SIGMAS * sigma_m and self.age_s > _UNPROVEN_S
        return (
            size_m < self.floor_m
            or slight
            or self.doubted_s > patience_s
            or self.unproven_s > _UNPROVEN_S
            or self.sound_s > _SOUND_S
        )


class Tracks(NamedTuple):
    """One epoch of the ranges that a tracker follows: those of satellites, or of single signals."""

    key: Integers
    seen: Flags  # it can be checked
    interval_s: Floats  # since its last epoch; 0 if that cannot be joined to this one
    step_m: Floats  # of code and carrier together, or 0
    odds: Floats  # of that step against a slip, as a logarithm
    ramp_mps: Floats  # where the rate is beyond its limit, else 0
    ramp_s: Floats  # over how long that rate is averaged
    drift_m: Floats  # the carrier's change, where that adds to a bias
    dual: Flags  # two carriers show the change
    steady: Flags  # the signal is strong, does not fade, and has kept its lock
    ephemeris_jump_m: Floats
    residual_m: Floats  # of the raw code; NaN where it says nothing
    sigma_m: Floats


class RangeBiasTracker:
    def __init__(self, biases: dict[int, RangeBias], keys: int) -> None:
        self._biases = biases
        self._baseline_m = np.full(keys, np.nan)

    def update(self, tracks: Tracks, interval_s: float, monitored: bool) -> list[tuple[int, RangeBias]]:
        """The rows that have a bias now. `interval_s` was observed since the last epoch."""
        before_m = self._baseline_m[tracks.key] + tracks.ephemeris_jump_m
        baseline_m = before_m + gains(tracks.interval_s, _BASELINE_S) * (tracks.residual_m - before_m)
        restarts = np.logical_or(np.isnan(baseline_m) | (tracks.interval_s == 0.0), tracks.step_m)
        self._baseline_m[tracks.key] = np.where(restarts, tracks.residual_m, baseline_m)
        touched = np.logical_or(tracks.step_m, tracks.ramp_mps)
        if not (self._biases or some(touched)):
            return []
        for key, each in list(self._biases.items()):
            touched |= tracks.key == key
            each.unseen_s += interval_s * monitored
            if each.unseen_s > _SET_S:
                del self._biases[key]
        rows = (touched & tracks.seen).nonzero()[0].tolist()
        return [
            (row, bias)
            for row in rows
            if (bias := self._follow(tracks, row, float(before_m[row]), interval_s))
        ]

    def _follow(self, tracks: Tracks, row: int, before_m: float, interval_s: float) -> RangeBias | None:
        key, sigma_m, step_m = int(tracks.key[row]), float(tracks.sigma_m[row]), float(tracks.step_m[row])
        reliable = bool(tracks.dual[row] or tracks.steady[row])
        sure = reliable and bool(tracks.odds[row] > (_SURE_ODDS if tracks.dual[row] else _SURE_ODDS_ALONE))
        interval_s = min(max(float(tracks.interval_s[row]), interval_s), _CODE_MEMORY_S)
        if bias := self._biases.get(key):
            _renew(bias, float(tracks.ephemeris_jump_m[row]), sigma_m)
        elif step_m or tracks.ramp_mps[row]:
            # The code of the very epoch of a sure step says where the range stood.
            baseline_m = float(tracks.residual_m[row]) - step_m if step_m and sure else before_m
            bias = self._biases[key] = _begin(tracks, row, baseline_m if math.isfinite(baseline_m) else 0.0)
            # A step that takes most of an error away is more likely the end of a reflection, or of a fault.
            if abs(baseline_m) > _OFF_SIGMAS * sigma_m and abs(baseline_m + step_m) < abs(baseline_m) / 2:
                reliable = sure = False
            bias.reliable, interval_s = reliable, 0.0
        else:
            return None
        bias.carrier_m += step_m or float(tracks.drift_m[row])
        bias.sure |= bool(step_m) and sure
        bias.weigh(interval_s, float(tracks.residual_m[row]))
        if bias.is_over(sigma_m) and not tracks.ramp_mps[row]:
            del self._biases[key]
            return None
        return bias


def _begin(tracks: Tracks, row: int, baseline_m: float) -> RangeBias:
    step_m, sigma_m, ramp_mps = (
        float(each[row]) for each in (tracks.step_m, tracks.sigma_m, tracks.ramp_mps)
    )
    # A ramp has gone this far before its averaged rate shows it, unless this one epoch did.
    lead_m = 0.0 if step_m else ramp_mps * max(float(tracks.ramp_s[row] - tracks.interval_s[row]), 0.0)
    bias = RangeBias(stepped=bool(step_m), carrier_m=lead_m, baseline_m=baseline_m - lead_m / 2)
    # If the range was plainly off and this step takes most of that away, the bias counts from zero.
    if abs(baseline_m) > _DECISIVE_SIGMAS * sigma_m and abs(baseline_m + step_m) < abs(baseline_m) / 2:
        bias.carrier_m, bias.baseline_m, bias.floor_m = baseline_m, 0.0, _OFF_SIGMAS * sigma_m
    return bias


def _renew(bias: RangeBias, jump_m: float, sigma_m: float) -> None:
    """A new ephemeris either takes the bias away, or shifts the residual that the bias is measured from."""
    if abs(bias.carrier_m + jump_m) < abs(bias.carrier_m) / 2 and abs(jump_m) > _OFF_SIGMAS * sigma_m:
        bias.carrier_m, bias.floor_m = bias.carrier_m + jump_m, _OFF_SIGMAS * sigma_m
    else:
        bias.baseline_m += jump_m
