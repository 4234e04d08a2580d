"""How completely each signal was received: epochs, gaps and slips above the elevation mask."""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.interval import EpochInterval
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import SIGNAL_SLOTS, SIGNALS_PER_SATELLITE

_LONGEST_GAP_S = 1800.0  # after a longer absence the satellite has set


class EpochCount:
    """Counts the epochs that were due, received or not."""

    def __init__(self) -> None:
        self.due = 0
        self.interval = EpochInterval(longest_s=math.inf, steps=31)

    def advance(self, time_s: float) -> None:
        self.interval.advance(time_s)
        self.due += 1 + self.interval.missed_epochs


class Continuity:
    def __init__(self) -> None:
        self.received, self.gaps, self.slips = np.zeros((3, SIGNAL_SLOTS), dtype=int)
        self._due = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._counts = [EpochCount() for _ in CONSTELLATIONS]  # each constellation may come at its own rate
        self._last_count, self._last_s = np.zeros(SIGNAL_SLOTS, dtype=int), np.full(SIGNAL_SLOTS, -np.inf)
        self._satellite_count = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._satellite_s = np.full(SATELLITE_SLOTS, -np.inf)

    @property
    def expected(self) -> Integers:
        """By slot: the epochs in which its satellite was up, if that ever sent the signal."""
        expected: Integers = self._due.repeat(SIGNALS_PER_SATELLITE) * (self.received > 0)
        return expected

    def add(self, time_s: float, tracked: Integers, slot: Integers, slipped: Flags) -> Flags:
        """`slot` is of the signals above the mask. Returns which of them follow on from their last epoch."""
        for group in set((tracked // SLOTS_PER_CONSTELLATION).tolist()):
            self._counts[group].advance(time_s)
        satellite = slot // SIGNALS_PER_SATELLITE
        count = np.array([each.due for each in self._counts])[satellite // SLOTS_PER_CONSTELLATION]
        same_pass = np.abs(time_s - self._satellite_s[satellite]) < _LONGEST_GAP_S
        self._due[satellite] += np.where(same_pass, count - self._satellite_count[satellite], 1)
        self._satellite_count[satellite], self._satellite_s[satellite] = count, time_s

        known = np.abs(time_s - self._last_s[slot]) < _LONGEST_GAP_S
        follows: Flags = known & (count - self._last_count[slot] == 1)
        self.received[slot] += 1
        self.gaps[slot] += known & ~follows
        self.slips[slot] += follows & slipped
        self._last_count[slot], self._last_s[slot] = count, time_s
        return follows
