"""The index of the tracked signals, and of each one's satellite row. It seldom changes."""

from typing import NamedTuple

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


class SignalIndex(NamedTuple):
    # For each satellite:
    satellite: Integers
    constellation: Integers
    starts: Integers  # the row of its first signal
    # For each signal with a pseudorange, by satellite and then by preference, and without repeats:
    epoch_row: Integers
    satellite_row: Integers  # the row of its satellite
    signal_satellite: Integers
    signal: Integers
    signal_constellation: Integers
    slot: Integers
    band: Integers
    gamma: Floats


class SignalIndexCache:
    def __init__(self) -> None:
        self._key: tuple[bytes, ...] = ()
        self._index: SignalIndex | None = None

    def of(self, epoch: Epoch) -> SignalIndex:
        """The same object for as long as it holds."""
        measured = (epoch.code_m > 0.0) & (epoch.code_m < _LONGEST_CODE_M)
        key = (
            measured.tobytes(),
            epoch.satellite.tobytes(),
            epoch.signal.tobytes(),
            epoch.frequency_hz.tobytes(),
        )
        if self._index is None or key != self._key:
            self._key, self._index = key, _build(epoch, measured)
        return self._index


def _build(epoch: Epoch, measured: Flags) -> SignalIndex:
    slots = np.where(measured, signal_slots(epoch.satellite, epoch.signal), -1)
    rows = slots.argsort(kind="stable")
    rows = rows[measured[rows] & _begins(slots[rows])]
    slot, signal, frequency_hz = slots[rows], epoch.signal[rows], epoch.frequency_hz[rows]
    frequency_hz = np.where(np.isnan(frequency_hz), NOMINAL_FREQUENCY_HZ[signal], frequency_hz)
    satellites = slot // SIGNALS_PER_SATELLITE
    starts = _begins(satellites).nonzero()[0]
    satellite = satellites[starts]
    satellite_row, constellation = satellite.searchsorted(satellites), satellite // SLOTS_PER_CONSTELLATION
    return SignalIndex(
        satellite=satellite,
        constellation=constellation,
        starts=starts,
        epoch_row=rows,
        satellite_row=satellite_row,
        signal_satellite=satellites,
        signal=signal,
        signal_constellation=constellation[satellite_row],
        slot=slot,
        band=BAND_OF_SIGNAL[signal],
        gamma=(L1_HZ / frequency_hz) ** 2,
    )


def _begins(ordered: Integers) -> Flags:
    """Where a value differs from the one before."""
    begins = np.empty(len(ordered), dtype=bool)
    begins[:1], begins[1:] = True, ordered[1:] != ordered[:-1]
    return begins
