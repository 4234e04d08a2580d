"""How completely each signal was received: epochs, gaps and slips above the elevation mask."""

from collections import deque

import numpy as np

from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import SIGNAL_SLOTS, SIGNALS_PER_SATELLITE

_LONGEST_GAP_S = 1800.0  # after a longer absence the satellite has set


class Beat:
    """Counts the epochs that were due, received or not."""

    def __init__(self) -> None:
        self.count = 0
        self._time_s: float | None = None
        self._intervals_s: deque[float] = deque(maxlen=31)

    @property
    def interval_s(self) -> float | None:
        """The shortest that is common lately: lost epochs make only longer ones."""
        return sorted(self._intervals_s)[len(self._intervals_s) // 8] if self._intervals_s else None

    def advance(self, time_s: float) -> int:
        """Returns how many epochs were missed just before this one."""
        elapsed_s, self._time_s = time_s - (time_s if self._time_s is None else self._time_s), time_s
        if elapsed_s > 0:
            self._intervals_s.append(elapsed_s)
        steps = max(round(elapsed_s / (self.interval_s or 1.0)), 1)
        self.count += steps
        return steps - 1


class Continuity:
    def __init__(self) -> None:
        self.received, self.gaps, self.slips = np.zeros((3, SIGNAL_SLOTS), dtype=int)
        self._due = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._beats = [Beat() for _ in CONSTELLATIONS]  # each constellation may come at its own rate
        self._last_beat, self._last_s = np.zeros(SIGNAL_SLOTS, dtype=int), np.full(SIGNAL_SLOTS, -np.inf)
        self._satellite_beat = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._satellite_s = np.full(SATELLITE_SLOTS, -np.inf)

    @property
    def expected(self) -> Integers:
        """By slot: the epochs in which its satellite was up, if that ever sent the signal."""
        expected: Integers = self._due.repeat(SIGNALS_PER_SATELLITE) * (self.received > 0)
        return expected

    def add(self, time_s: float, tracked: Integers, slot: Integers, slipped: Flags) -> Flags:
        """`slot` is of the signals above the mask. Returns which of them follow on from their last epoch."""
        for group in set((tracked // SLOTS_PER_CONSTELLATION).tolist()):
            self._beats[group].advance(time_s)
        satellite = slot // SIGNALS_PER_SATELLITE
        beat = np.array([each.count for each in self._beats])[satellite // SLOTS_PER_CONSTELLATION]
        same_pass = np.abs(time_s - self._satellite_s[satellite]) < _LONGEST_GAP_S
        self._due[satellite] += np.where(same_pass, beat - self._satellite_beat[satellite], 1)
        self._satellite_beat[satellite], self._satellite_s[satellite] = beat, time_s

        known = np.abs(time_s - self._last_s[slot]) < _LONGEST_GAP_S
        follows: Flags = known & (beat - self._last_beat[slot] == 1)
        self.received[slot] += 1
        self.gaps[slot] += known & ~follows
        self.slips[slot] += follows & slipped
        self._last_beat[slot], self._last_s[slot] = beat, time_s
        return follows
