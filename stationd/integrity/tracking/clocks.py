"""The receiver's clock offset, and the inter-system bias (ISB) of each constellation against it."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS, Constellation
from stationd.integrity.estimate.statistics import gain, median, medians
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cadence import Timing

INTER_SYSTEM_LIMIT_M = (
    20.0  # offsets between systems wander by a few metres with temperature and the ionosphere
)
LARGEST_INTER_SYSTEM_BIAS_M = (
    1000.0  # between systems, in any receiver: their times and its delays differ by under 1 us
)
_AGREEING_SIGMAS = 4.0  # inside the limit of exclusion, so that no suspect drags the clock
_RESTART_S = 120.0  # after such a gap the receiver may have started again, with other delays
_SETTLING_S = 60.0  # at first the offset is a plain mean of what has been seen
_MEMORY_S = 86_400.0  # far too slow to follow a fault
_GROUPS = len(CONSTELLATIONS)


class Clocks(NamedTuple):
    """By constellation. NaN where it is not known."""

    clock_m: Floats  # the best there is: its own, or else the expected one
    expected_m: Floats  # the receiver's clock, plus this constellation's usual offset
    receiver_m: float
    learnt: Flags  # its offset is known
    coherent: Flags  # enough of its satellites agree among themselves


class ClockTracker:
    def __init__(self) -> None:
        self._bias_m = np.full(_GROUPS, np.nan)
        self._learnt_s = [0.0] * _GROUPS
        self._receiver_m = np.nan

    def clocks(
        self,
        prefit: Prefit,
        timing: Timing,
        usable: Flags,
        trusted: Flags,
        residual_m: Floats,
        sigma_m: Floats,
        change_m: float | None,
    ) -> Clocks:
        """`change_m` is the carriers' account of how the receiver's clock has moved."""
        group = prefit.constellation
        centre_m, counts = medians(residual_m[trusted], group[trusted], _GROUPS)
        agreeing = trusted & (np.abs(residual_m - centre_m[group]) < _AGREEING_SIGMAS * sigma_m)
        weight = np.where(agreeing, np.reciprocal(sigma_m * sigma_m), 0.0)
        totals = np.bincount(group, weight, _GROUPS)
        own_m = np.bincount(group, np.where(agreeing, weight * residual_m, 0.0), _GROUPS) / np.where(
            totals, totals, np.nan
        )
        members = np.bincount(group, agreeing, _GROUPS)
        coherent = (members >= FEWEST_FOR_BIAS) & (2 * members > counts)

        voters = coherent & np.isfinite(self._bias_m)
        if timing.gap_s > _RESTART_S or not (some(voters) or some(timing.awaited)):
            # Nothing is left to compare with, so the offsets are learnt afresh. GPS comes first.
            voters = coherent & (coherent.cumsum() == 1)
            self._bias_m, self._learnt_s = np.where(voters, 0.0, np.nan), [0.0] * _GROUPS
        self._receiver_m = self._vote((own_m - self._bias_m)[voters], change_m)
        self._learn(own_m - self._receiver_m, coherent, timing.interval_s)

        expected_m, learnt = self._receiver_m + self._bias_m, np.isfinite(self._bias_m)
        if not (learnt[Constellation.QZSS] or members[Constellation.QZSS] > 1):
            # QZSS keeps GPS time, on GPS's signals.
            expected_m[Constellation.QZSS] = expected_m[Constellation.GPS]
        clock_m = np.where(coherent | np.isnan(expected_m), own_m, expected_m)
        if some(np.isnan(clock_m[group])):
            rows = usable | prefit.has_orbit & (np.bincount(group, usable, _GROUPS) == 0)[group]
            clock_m = np.where(np.isnan(clock_m), medians(residual_m[rows], group[rows], _GROUPS)[0], clock_m)
        return Clocks(
            clock_m=clock_m,
            expected_m=expected_m,
            receiver_m=self._receiver_m,
            learnt=learnt,
            coherent=coherent,
        )

    def _vote(self, votes_m: Floats, change_m: float | None) -> float:
        """One vote for each constellation. Between two, the carriers' account decides, or else the first."""
        if len(votes_m) != 2:
            return median(votes_m) if len(votes_m) else np.nan
        if change_m is None or math.isnan(self._receiver_m):
            return float(votes_m[0])
        return float(votes_m[np.abs(votes_m - self._receiver_m - change_m).argmin()])

    def _learn(self, biases_m: Floats, coherent: Flags, interval_s: float) -> None:
        rows = zip(biases_m.tolist(), self._bias_m.tolist(), coherent.tolist(), strict=True)
        for group, (bias_m, known_m, together) in enumerate(rows):
            if together and abs(bias_m) < LARGEST_INTER_SYSTEM_BIAS_M:
                learnt_s = self._learnt_s[group] = self._learnt_s[group] + max(interval_s, 1e-3)
                weight = gain(interval_s, learnt_s if learnt_s < _SETTLING_S else _MEMORY_S)
                self._bias_m[group] = bias_m if math.isnan(known_m) else known_m + weight * (bias_m - known_m)
