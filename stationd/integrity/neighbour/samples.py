"""Each station's epochs at a low rate, waiting for those of the other."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.records import Epoch
from stationd.gnss.signals import SIGNAL_SLOTS, signal_slots
from stationd.integrity.model.cadence import TOLERANCE_S

STEP_S = 15.0  # public streams come every 1, 5, 10, 15 or 30 s, and so all meet on its multiples
WAIT_S = 600.0  # for a stream that is late
TOGETHER_S = 0.1  # receivers' clocks stray by some tens of milliseconds
_OFF_GRID_S = 60.0  # two streams that have not met for this long keep different times


class Checked(NamedTuple):
    """What a station's monitor says of each row of an epoch."""

    vouched: Flags
    slipped_s: Floats  # when its carrier last slipped, whether the receiver said so or not


class Sample(NamedTuple):
    epoch: Epoch
    locked_since_s: Floats  # for each row of the epoch, by the receiver's account
    checked: Checked | None = None

    @property
    def time_s(self) -> float:
        return self.epoch.time.seconds


class SlipTimes:
    """Slips are dated, so none is lost with an epoch that is left out."""

    def __init__(self, since_s: float = 0.0) -> None:
        self._slipped_s = np.full(SIGNAL_SLOTS, since_s)

    def note(self, epoch: Epoch, slipped: Flags) -> None:
        if some(slipped):
            self._slipped_s[signal_slots(epoch.satellite[slipped], epoch.signal[slipped])] = (
                epoch.time.seconds
            )

    def of(self, epoch: Epoch) -> Floats:
        return self._slipped_s[signal_slots(epoch.satellite, epoch.signal)]


class Sampler:
    """Keeps the first epoch of each step."""

    def __init__(self) -> None:
        self.waiting: deque[Sample] = deque(maxlen=round(WAIT_S / STEP_S))
        self.phase_s = self.interval_s = 0.0  # of the steps in GNSS time, and between the last two epochs
        self._step, self._time_s = math.nan, math.inf
        self._told, self._found = SlipTimes(), SlipTimes()

    def add(self, epoch: Epoch, vouched: Flags | None = None, slipped: Flags | None = None) -> bool:
        """`vouched` and `slipped` are its monitor's, if that has seen it. Returns whether it was kept."""
        time_s = epoch.time.seconds
        if time_s < self._time_s - STEP_S:  # the first, or time has gone back
            self.waiting.clear()
            self._step, self._told, self._found = math.nan, SlipTimes(time_s), SlipTimes()
        self._time_s, self.interval_s = time_s, time_s - self._time_s
        self._told.note(epoch, epoch.slipped)
        if slipped is not None:
            self._found.note(epoch, slipped)
        if (step := (time_s - self.phase_s + TOLERANCE_S) // STEP_S) <= self._step:
            return False
        self._step = step
        checked = None if vouched is None else Checked(vouched, self._found.of(epoch))
        self.waiting.append(Sample(epoch, self._told.of(epoch), checked))
        return True


class Pairing:
    def __init__(self) -> None:
        self.own, self.theirs = Sampler(), Sampler()
        self._met_s: float | None = None

    def next_pair(self) -> tuple[Sample, Sample] | None:
        """Ours and the neighbour's. Samples that can no longer have a partner are dropped."""
        own, theirs = self.own.waiting, self.theirs.waiting
        while own and theirs:
            time_s, apart_s = own[0].time_s, own[0].time_s - theirs[0].time_s
            self._met_s = time_s if self._met_s is None or abs(apart_s) < TOGETHER_S else self._met_s
            if abs(time_s - self._met_s) > _OFF_GRID_S and abs(apart_s) < STEP_S - TOGETHER_S:
                # These are compared as they are. From now on, the faster stream meets the slower if it can.
                slower = own if self.own.interval_s > self.theirs.interval_s else theirs
                self.own.phase_s = self.theirs.phase_s = slower[0].time_s % STEP_S
            elif abs(apart_s) >= TOGETHER_S:
                (theirs if apart_s > 0 else own).popleft()
                continue
            return own.popleft(), theirs.popleft()
        return None
