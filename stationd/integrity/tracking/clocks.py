"""The receiver's clock offset, each constellation's inter-system bias (ISB), and GLONASS's inter-frequency bias."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS, Constellation
from stationd.integrity.estimate.averages import gain, median, medians
from stationd.integrity.model.cadence import Timing
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.model.prefit import Prefit

INTER_SYSTEM_LIMIT_M = 20.0  # inter-system biases wander by a few metres with temperature and the ionosphere
LARGEST_INTER_SYSTEM_BIAS_M = (
    1000.0  # between systems, in any receiver: their times and its delays differ by under 1 us
)
_AGREEING_SIGMAS = 4.0  # inside the limit of exclusion, so that no suspect drags the clock
_EXCHANGE_S = 1800.0  # a gap this long leaves time to put in another receiver, with other delays
_SETTLING_S = 60.0  # at first a bias is a plain mean of what has been seen
_MEMORY_S = 86_400.0  # far too slow to follow a fault
_GROUPS = len(CONSTELLATIONS)
_SLOPE_LEARNING_S = 300.0  # long enough to average multipath
_STEEPEST_M = 1.0  # for each GLONASS channel; receivers show up to about half of this
_FEWEST_FOR_SLOPE = 5  # satellites, for a clock and a slope with three degrees of freedom


@dataclass(eq=False)
class ReceiverBiases:
    inter_system_m: Floats = field(default_factory=lambda: np.full(_GROUPS, np.nan))
    learnt_s: list[float] = field(default_factory=lambda: [0.0] * _GROUPS)
    channel_slope_m: float = 0.0  # GLONASS's, as one bounded slope in which no single fault can hide

    def forget_inter_system(self) -> None:
        self.inter_system_m, self.learnt_s = np.full(_GROUPS, np.nan), [0.0] * _GROUPS

    def learn_slope(self, prefit: Prefit, members: Flags, residual_m: Floats, interval_s: float) -> None:
        """`residual_m` has the slope so far taken out."""
        rows = (members & (prefit.constellation == Constellation.GLONASS.value)).nonzero()[0]
        if len(rows) >= _FEWEST_FOR_SLOPE:
            channels = prefit.channel[rows] - sum(prefit.channel[rows].tolist()) / len(rows)
            left_m = float(channels.dot(residual_m[rows])) / (float(channels.dot(channels)) + 1.0)
            slope_m = self.channel_slope_m + gain(interval_s, _SLOPE_LEARNING_S) * left_m
            self.channel_slope_m = max(-_STEEPEST_M, min(slope_m, _STEEPEST_M))


class Clocks(NamedTuple):
    """By constellation. NaN where it is not known."""

    clock_m: Floats  # the best there is: its own, or else the expected one
    expected_m: Floats  # the receiver's clock, plus this constellation's inter-system bias
    receiver_m: float
    learnt: Flags  # its inter-system bias is known
    witnessed: Flags  # its clock comes from two or more satellites that are in use
    coherent: Flags  # enough of its satellites agree among themselves


class ClockTracker:
    def __init__(self, biases: ReceiverBiases) -> None:
        self._biases, self._receiver_m = biases, np.nan

    def clocks(
        self,
        prefit: Prefit,
        timing: Timing,
        usable: Flags,
        trusted: Flags,
        residual_m: Floats,
        sigma_m: Floats,
        change_m: float | None,
        constellation_out: Flags,
    ) -> Clocks:
        """`change_m` is the carriers' account of how the receiver's clock has moved."""
        group = prefit.constellation
        centre_m = medians(residual_m[trusted], group[trusted], _GROUPS)
        rows = (trusted & (np.abs(residual_m - centre_m[group]) < _AGREEING_SIGMAS * sigma_m)).nonzero()[0]
        weight, agreeing = np.reciprocal(np.square(sigma_m[rows])), group[rows]
        members = np.bincount(agreeing, minlength=_GROUPS)
        totals = np.where(members, np.bincount(agreeing, weight, _GROUPS), np.nan)
        own_m = np.bincount(agreeing, weight * residual_m[rows], _GROUPS) / totals
        coherent = (members >= FEWEST_FOR_BIAS) & (
            members + members > np.bincount(group[trusted], minlength=_GROUPS)
        )

        voters = coherent & np.isfinite(self._biases.inter_system_m)
        if not some(voters) or timing.gap_s > _EXCHANGE_S:
            self._start_anew(coherent, timing, constellation_out)
            voters = coherent & np.isfinite(self._biases.inter_system_m)
        self._receiver_m = self._vote((own_m - self._biases.inter_system_m)[voters], change_m)
        self._learn(own_m - self._receiver_m, coherent, timing.interval_s)

        expected_m, learnt = (
            self._receiver_m + self._biases.inter_system_m,
            np.isfinite(self._biases.inter_system_m),
        )
        if not (learnt[Constellation.QZSS] or members[Constellation.QZSS] > 1):
            # QZSS keeps GPS time, on GPS's signals.
            expected_m[Constellation.QZSS] = expected_m[Constellation.GPS]
        clock_m = np.where(coherent | np.isnan(expected_m), own_m, expected_m)
        if some(np.isnan(clock_m[group])):
            others = usable | prefit.has_orbit & (np.bincount(group, usable, _GROUPS) == 0)[group]
            clock_m = np.where(
                np.isnan(clock_m), medians(residual_m[others], group[others], _GROUPS), clock_m
            )
        return Clocks(
            clock_m=clock_m,
            expected_m=expected_m,
            receiver_m=self._receiver_m,
            learnt=learnt,
            witnessed=(members > 1) | np.isfinite(expected_m),
            coherent=coherent,
        )

    def _start_anew(self, coherent: Flags, timing: Timing, constellation_out: Flags) -> None:
        """No known inter-system bias applies to this epoch, or the receiver may be another."""
        unrelated = some(coherent) and not some(timing.awaited)
        # An excluded constellation can only be judged by the biases from before its fault.
        if (unrelated or timing.gap_s > _EXCHANGE_S) and not some(constellation_out):
            self._biases.forget_inter_system()
        if some(coherent) and not some(np.isfinite(self._biases.inter_system_m)):
            self._biases.inter_system_m[coherent.argmax()] = 0.0  # the reference: GPS, if it is there

    def _vote(self, votes_m: Floats, change_m: float | None) -> float:
        """One vote for each constellation. Between two, the carriers' account decides, or else the first."""
        if len(votes_m) != 2:
            return median(votes_m) if len(votes_m) else np.nan
        if change_m is None or math.isnan(self._receiver_m):
            return float(votes_m[0])
        return float(votes_m[np.abs(votes_m - self._receiver_m - change_m).argmin()])

    def _learn(self, biases_m: Floats, coherent: Flags, interval_s: float) -> None:
        rows = zip(biases_m.tolist(), self._biases.inter_system_m.tolist(), coherent.tolist(), strict=True)
        for group, (bias_m, known_m, together) in enumerate(rows):
            if together and abs(bias_m) < LARGEST_INTER_SYSTEM_BIAS_M:
                learnt_s = self._biases.learnt_s[group] = self._biases.learnt_s[group] + max(interval_s, 1e-3)
                weight = gain(interval_s, learnt_s if learnt_s < _SETTLING_S else _MEMORY_S)
                self._biases.inter_system_m[group] = (
                    bias_m if math.isnan(known_m) else known_m + weight * (bias_m - known_m)
                )
