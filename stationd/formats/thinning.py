"""Fewer epochs than the receiver gives, with no slip forgotten."""

from dataclasses import replace

import numpy as np

from stationd.gnss.records import Epoch
from stationd.gnss.signals import SIGNAL_SLOTS, SPEED_OF_LIGHT_MPS, signal_slots
from stationd.gnss.time import GpsTime

_CLOCK_S = 0.03  # receivers let their clocks stray by up to some tens of milliseconds


class Thinner:
    """Keeps the epochs on whole multiples of the interval in GPS time, where rovers and services expect them.

    Data that has no epoch there gives its first one after each multiple.
    """

    def __init__(self, interval_s: float | None) -> None:
        self._interval_s = interval_s
        self._turn: int | None = None
        self._seen_s = -np.inf
        self._on_grid = False
        self._slipped = np.zeros(SIGNAL_SLOTS, dtype=bool)

    def is_due(self, time: GpsTime) -> bool:
        if self._interval_s is None:
            return True
        slack_s = min(_CLOCK_S, self._interval_s / 4, abs(time.seconds - self._seen_s) / 2)
        turn, late_s = divmod(time.seconds + slack_s, self._interval_s)
        exact, new = late_s <= 2 * slack_s, turn != self._turn
        due = new and (exact or not (self._on_grid or self._turn is None))
        # Once it has kept to the grid, a lost epoch is not made up for, unless the next is lost too.
        self._on_grid = exact or (self._on_grid and not new)
        self._turn, self._seen_s = int(turn), time.seconds
        return due

    def take(self, epoch: Epoch) -> Epoch | None:
        slots = signal_slots(epoch.satellite, epoch.signal)
        self._slipped[slots] |= epoch.slipped
        if not self.is_due(epoch.time):
            return None
        slipped = self._slipped[slots]
        self._slipped[slots[np.isfinite(epoch.carrier_m)]] = False
        return replace(epoch, slipped=slipped)


def retimed(epoch: Epoch, time: GpsTime) -> Epoch:
    """With another time tag. Moving all ranges along only redefines the receiver's clock."""
    clock_m = (epoch.time - time) * SPEED_OF_LIGHT_MPS
    return replace(epoch, time=time, code_m=epoch.code_m - clock_m, carrier_m=epoch.carrier_m - clock_m)
