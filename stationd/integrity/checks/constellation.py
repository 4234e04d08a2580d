"""Watches each constellation's clock term, in which an error common to its satellites would hide."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.estimate.statistics import gain, median
from stationd.integrity.measure.sky import Sky

_LIMIT_M = 20.0  # offsets between systems wander by a few metres with temperature and the ionosphere
_FEWEST_SATELLITES = 3
_AFFECTED_SHARE = 0.85
_SETTLING_S = 10.0
_MEMORY_S = 86_400.0


class ConstellationWatch:
    """Learns each system's offset from the receiver's clock as a long mean, too slow to follow a fault."""

    def __init__(self) -> None:
        self.faulty = np.zeros(len(CONSTELLATIONS), dtype=bool)
        self.error_m = np.zeros(len(CONSTELLATIONS))
        self._offset_m = np.full(len(CONSTELLATIONS), np.nan)
        self._learnt_s = np.zeros(len(CONSTELLATIONS))
        self._clock_m = np.nan

    def check(
        self, sky: Sky, usable: Flags, biased: Flags, residual_m: Floats, clock_change_m: float | None
    ) -> None:
        """Sets `faulty`. `biased` are the satellites that the carrier has caught."""
        aligned_m = residual_m - self._offset_m[sky.constellation]
        known = usable & np.isfinite(aligned_m)
        witnesses = known & ~biased & ~self.faulty[sky.constellation]
        if not witnesses.any():
            self.faulty[:] = False  # nothing is left to compare with, so the offsets are learnt afresh
            self._offset_m[:], self._learnt_s[:], self._clock_m = np.nan, 0.0, np.nan
            return
        clock_m = median(aligned_m[witnesses])
        if (np.abs(aligned_m[witnesses] - clock_m) > _LIMIT_M / 2).any():
            clock_m = self._vote(sky, aligned_m, witnesses, clock_change_m)
        self._clock_m = clock_m

        errors_m = aligned_m - clock_m
        affected = known & (
            biased | (np.abs(errors_m) > _LIMIT_M * (1 - 0.5 * self.faulty[sky.constellation]))
        )
        if not affected.any() and not self.faulty.any():
            return
        counts = np.bincount(sky.constellation, known, len(CONSTELLATIONS))
        shares = np.bincount(sky.constellation, affected, len(CONSTELLATIONS)) / np.maximum(counts, 1)
        begins = (shares >= _AFFECTED_SHARE) & (counts >= _FEWEST_SATELLITES)
        self.faulty = begins | (self.faulty & (shares > 0.5))
        for group in self.faulty.nonzero()[0].tolist():
            self.error_m[group] = median(errors_m[known & (sky.constellation == group)])

    def clocks_m(self, sky: Sky, used: Flags, fitted_m: Floats, interval_s: float) -> Floats:
        """The fitted clocks, with the expected one for a constellation that has no used satellite."""
        enough = np.bincount(sky.constellation, used, len(CONSTELLATIONS)) >= _FEWEST_SATELLITES
        if enough.any():
            if np.isnan(self._clock_m):
                self._clock_m = float(fitted_m[enough][0])
            self._learnt_s += enough * max(interval_s, 1e-3)
            for group in enough.nonzero()[0].tolist():
                offset_m, learnt_s = fitted_m[group] - self._clock_m, self._learnt_s[group]
                if np.isnan(self._offset_m[group]):
                    self._offset_m[group] = offset_m
                weight = gain(interval_s, learnt_s if learnt_s < 6 * _SETTLING_S else _MEMORY_S)
                self._offset_m[group] += weight * (offset_m - self._offset_m[group])
        return np.where(np.isnan(fitted_m), self._clock_m + self._offset_m, fitted_m)

    def _vote(self, sky: Sky, aligned_m: Floats, witnesses: Flags, clock_change_m: float | None) -> float:
        """One vote for each constellation. Between two, the carrier's account of the clock decides."""
        groups = [aligned_m[witnesses & (sky.constellation == group)] for group in CONSTELLATIONS]
        votes_m = [median(group) for group in groups if len(group) >= _FEWEST_SATELLITES]
        if len(votes_m) != 2:
            return median(np.array(votes_m) if votes_m else aligned_m[witnesses])
        if clock_change_m is None:
            return votes_m[0]
        return min(votes_m, key=lambda vote_m: abs(vote_m - self._clock_m - clock_change_m))
