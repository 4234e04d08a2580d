"""The pace of the data. Each constellation may come at a rate of its own."""

from dataclasses import dataclass

import numpy as np

from stationd.gnss.arrays import Flags, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.measure.sky import Sky

_LONGEST_INTERVAL_S = 60.0
_OVERDUE_INTERVALS = 2.5  # one lost message is not yet an absence
_FIRST_WAIT_S = 10.0  # until its rate is known; bases thin a constellation to 5 or 10 s
_FEWEST_RANGES = 3  # with fewer, the receiver may not have set its clock yet


@dataclass(frozen=True, slots=True, eq=False)
class Pace:
    interval_s: float  # observed since the last epoch; a gap counts as no more than two usual intervals
    gap_s: float  # all the time since the last epoch
    present: Flags  # by constellation
    awaited: Flags  # by constellation: absent, but not overdue
    went_back_s: float  # how far time ran backwards within a constellation


class Cadence:
    def __init__(self) -> None:
        self._time_s: float | None = None
        self._interval_s = 1.0
        self._seen_s = np.full(len(CONSTELLATIONS), np.nan)
        self._patience_s = np.full(len(CONSTELLATIONS), _FIRST_WAIT_S)
        self._clock_set = False

    def advance(self, sky: Sky) -> Pace:
        elapsed_s = 0.0 if self._time_s is None else sky.time_s - self._time_s
        interval_s = min(max(elapsed_s, 0.0), _LONGEST_INTERVAL_S, 2 * self._interval_s)
        self._time_s, self._interval_s = sky.time_s, elapsed_s if elapsed_s > 0 else self._interval_s

        present = np.bincount(sky.constellation, minlength=len(CONSTELLATIONS)) > 0
        since_s = sky.time_s - self._seen_s
        backwards = present & (since_s < 0)
        went_back_s = -float(since_s[backwards].min()) if self._clock_set and some(backwards) else 0.0
        if went_back_s:
            self._seen_s[:] = np.nan  # or a slower constellation would report the same jump again
        paced = present & (since_s > 0) & (since_s <= _LONGEST_INTERVAL_S)
        self._patience_s[paced] = _OVERDUE_INTERVALS * since_s[paced]
        self._seen_s[present] = sky.time_s
        self._clock_set |= len(sky.satellite) >= _FEWEST_RANGES
        return Pace(
            interval_s, elapsed_s, present, ~present & (np.abs(since_s) < self._patience_s), went_back_s
        )
