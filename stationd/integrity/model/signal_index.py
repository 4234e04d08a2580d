"""The table of the tracked signals. Its index, which says what each row is, seldom changes."""

from typing import Any, NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import (
    BAND_OF_SIGNAL,
    L1_HZ,
    NOMINAL_FREQUENCY_HZ,
    SIGNALS_PER_SATELLITE,
    signal_slots,
)

_LONGEST_CODE_M = 1e8  # a geostationary range, and a receiver clock that is 0.2 s off
PENDING: Any = None  # a column that prefit.py has yet to fill in


class Signals(NamedTuple):
    """One row for each signal with a pseudorange, by satellite and then by preference, and without repeats."""

    epoch_row: Integers
    satellite_row: Integers  # the row of its satellite
    starts: Integers  # for each satellite, the row of its first signal
    satellite: Integers
    constellation: Integers
    signal: Integers
    slot: Integers
    band: Integers
    gamma: Floats  # (f_L1 / f)^2: its delay in the ionosphere over that of L1
    cn0_dbhz: Floats = PENDING
    code_m: Floats = PENDING
    group_delay_m: Floats = PENDING  # as taken off the code
    unstated_delay_m: Floats = PENDING  # the sigma of that, where no message states it
    unhealthy: Flags = PENDING  # as broadcast, for this signal or its whole satellite
    carrier_m: Floats = PENDING  # up to a constant
    slipped: Flags = PENDING  # by the receiver's account
    signal_ring: Integers = PENDING  # its index into a flattened table by signal and by ring of elevation


class SignalIndex:
    def __init__(self) -> None:
        self._key: list[bytes] = []

    def of(self, epoch: Epoch) -> Signals:
        """Only the index is filled in."""
        measured = (epoch.code_m > 0.0) & (epoch.code_m < _LONGEST_CODE_M)
        key = [each.tobytes() for each in (measured, epoch.satellite, epoch.signal, epoch.frequency_hz)]
        if key != self._key:
            self._key, self._signals = key, _build(epoch, measured)
        return self._signals


def _build(epoch: Epoch, measured: Flags) -> Signals:
    slots = np.where(measured, signal_slots(epoch.satellite, epoch.signal), -1)
    rows = slots.argsort(kind="stable")
    rows = rows[measured[rows] & _begins(slots[rows])]
    slot, signal, frequency_hz = slots[rows], epoch.signal[rows], epoch.frequency_hz[rows]
    frequency_hz = np.where(np.isnan(frequency_hz), NOMINAL_FREQUENCY_HZ[signal], frequency_hz)
    satellite = slot // SIGNALS_PER_SATELLITE
    starts = _begins(satellite).nonzero()[0]
    return Signals(
        epoch_row=rows,
        satellite_row=satellite[starts].searchsorted(satellite),
        starts=starts,
        satellite=satellite,
        constellation=satellite // SLOTS_PER_CONSTELLATION,
        signal=signal,
        slot=slot,
        band=BAND_OF_SIGNAL[signal],
        gamma=(L1_HZ / frequency_hz) ** 2,
    )


def _begins(ordered: Integers) -> Flags:
    """Where a value differs from the one before."""
    begins = np.empty(len(ordered), dtype=bool)
    begins[:1], begins[1:] = True, ordered[1:] != ordered[:-1]
    return begins
