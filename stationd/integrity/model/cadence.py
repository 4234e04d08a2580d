"""The timing of the data, and the schedule of slow work. Each constellation may come at a rate of its own."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.model.prefit import Prefit

TOLERANCE_S = 0.03  # epochs are not whole seconds apart
SLOWEST_DATA_S = 60.0  # no station's data is slower, so a longer interval is a gap
LONGEST_INTERVAL_S = 120.0  # between two carriers; beyond this, healthy drift hides a slip of several cycles
OVERDUE_INTERVALS = 2.5  # one lost message is not yet an absence
_FIRST_WAIT_S = 10.0  # until its rate is known; bases thin a constellation to 5 or 10 s
_FEWEST_RANGES = 3  # with fewer, the receiver may not have set its clock yet
_FAST_S = 0.4  # between 2 Hz and 3 Hz


class Timing(NamedTuple):
    interval_s: float  # observed since the last epoch; a gap counts as no more than two usual intervals
    intervals_s: list[float]  # likewise, by constellation; 0 where it is absent
    gap_s: float  # all the time since the last epoch
    present: Flags  # by constellation
    awaited: Flags  # by constellation: absent, but not overdue
    went_back_s: float  # how far time ran backwards within a constellation
    fast: bool  # it came soon after the last epoch, with the same constellations


class Cadence:
    def __init__(self, stopped_s: float = 0.0) -> None:
        """`stopped_s` is the time of the last epoch before an interruption."""
        self._stopped_s = stopped_s
        self._time_s: float | None = None
        self._interval_s = 1.0
        self._seen_s = [math.nan] * len(CONSTELLATIONS)
        self._patience_s = [_FIRST_WAIT_S] * len(CONSTELLATIONS)
        self._groups: list[int] = []
        self._clock_set = False

    def advance(self, prefit: Prefit) -> Timing:
        elapsed_s = 0.0 if self._time_s is None else prefit.time_s - self._time_s
        gap_s = abs(prefit.time_s - self._stopped_s) if self._time_s is None else elapsed_s
        interval_s = min(max(elapsed_s, 0.0), SLOWEST_DATA_S, 2 * self._interval_s)
        self._time_s, self._interval_s = prefit.time_s, elapsed_s if elapsed_s > 0 else self._interval_s

        present = np.bincount(prefit.constellation, minlength=len(CONSTELLATIONS)).astype(bool)
        groups, since_s = present.nonzero()[0].tolist(), [prefit.time_s - each for each in self._seen_s]
        awaited = np.array([abs(each) < limit for each, limit in zip(since_s, self._patience_s, strict=True)])
        backwards_s = [-since_s[group] for group in groups if since_s[group] < 0]
        went_back_s = max(backwards_s) if self._clock_set and backwards_s else 0.0
        if went_back_s:  # all are forgotten, or a slower constellation would report the same jump again
            self._seen_s = [math.nan] * len(CONSTELLATIONS)
        intervals_s = [0.0] * len(CONSTELLATIONS)
        for group in groups:
            self._seen_s[group] = prefit.time_s
            on_time = (
                0 < since_s[group] <= min(self._patience_s[group], SLOWEST_DATA_S)
                and elapsed_s <= 2 * interval_s
            )
            intervals_s[group] = since_s[group] if on_time else interval_s
            if 0 < since_s[group] <= SLOWEST_DATA_S:
                self._patience_s[group] = OVERDUE_INTERVALS * since_s[group]
        self._clock_set |= len(prefit.satellite) >= _FEWEST_RANGES
        fast, self._groups = 0 < elapsed_s < _FAST_S and groups == self._groups, groups
        return Timing(interval_s, intervals_s, gap_s, present, awaited & ~present, went_back_s, fast)


class Schedule:
    """Work on what changes slowly is due in every epoch, but on fast data only once a second."""

    def __init__(self, phase_s: float) -> None:
        """Each user picks another part of the second, so that no one epoch bears all the work."""
        self.interval_s = 0.0  # observed between the last two times that it was due
        self._clock_s, self._waited_s = phase_s, 0.0

    def is_due(self, timing: Timing) -> bool:
        """To be asked once in each epoch."""
        seconds, self._clock_s = divmod(self._clock_s + timing.interval_s, 1.0)
        self._waited_s += timing.interval_s
        if timing.fast and not seconds:
            return False
        self.interval_s, self._waited_s = self._waited_s, 0.0
        return True
