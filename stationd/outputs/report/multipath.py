"""Code multipath: the code less the carriers of two bands, about the mean of each unbroken arc.

For signal i with partner j, and gamma = (f_i / f_j)², the combination is P_i - L_i - 2 (L_i - L_j) / (gamma - 1).
Geometry, clocks and the atmosphere cancel, and the carriers' constants go with the arc's mean.
"""

from functools import lru_cache

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import NOMINAL_FREQUENCY_HZ, SIGNAL_SLOTS, SIGNALS_PER_SATELLITE
from stationd.gnss.sky_cells import CELLS
from stationd.integrity.model.bands import LEAST_SEPARATION_HZ

_ONE_BAND_ARC_S = 600.0  # one band leaves twice the ionosphere in, which drifts by decimetres in this time
_FEWEST_EPOCHS = 10  # a shorter arc's mean would take up its own errors
_JUMP_M = 30.0  # between two epochs: an unflagged slip, or a clock reset of the code alone


class Multipath:
    def __init__(self) -> None:
        self.by_slot = np.zeros((SIGNAL_SLOTS, 4))  # epochs and summed squares: on two bands, then on one
        self.by_cell = np.zeros((CELLS, 2))  # epochs and summed squares, of each satellite's first signal
        self._partner = np.full(SIGNAL_SLOTS, -1)
        self._began_s, self._first_m, self._last_m = np.zeros((3, SIGNAL_SLOTS))
        self._sums = np.zeros((SIGNAL_SLOTS, 3))  # of the open arc: its values to the powers 0, 1 and 2
        self._cell_sums = np.zeros((SATELLITE_SLOTS, CELLS, 3))
        self._mapped = np.full(SATELLITE_SLOTS, -1)  # the slot whose arc those belong to

    def add(self, epoch: Epoch, rows: Integers, slot: Integers, unbroken: Flags, cell: Integers) -> None:
        """`rows` of the epoch have a carrier, and stand in order of their `slot`."""
        partner, leads = _partners(np.array((slot, epoch.signal[rows]), dtype=np.int32).tobytes())
        carrier_m, frequency_hz, time_s = epoch.carrier_m[rows], epoch.frequency_hz[rows], epoch.time.seconds
        alone = partner == np.arange(len(rows))
        gamma_less_one = np.where(alone, 1.0, (frequency_hz / frequency_hz[partner]) ** 2 - 1)
        value_m = epoch.code_m[rows] - carrier_m - 2 * (carrier_m - carrier_m[partner]) / gamma_less_one
        goes_on = unbroken & unbroken[partner] & (self._partner[slot] == slot[partner])
        goes_on &= np.abs(value_m - self._last_m[slot]) < _JUMP_M
        goes_on &= ~alone | (time_s - self._began_s[slot] < _ONE_BAND_ARC_S)
        satellite = slot // SIGNALS_PER_SATELLITE
        goes_on &= ~leads | (self._mapped[satellite] == slot)
        for row in (~goes_on).nonzero()[0].tolist():
            if leads[row] and self._mapped[satellite[row]] >= 0:
                self._close(self._mapped[satellite[row]])
            self._close(slot[row])
            self._began_s[slot[row]], self._first_m[slot[row]] = time_s, value_m[row]
        self._partner[slot] = slot[partner]
        self._last_m[slot] = value_m
        self._mapped[satellite[leads]] = slot[leads]
        powers = np.vander(value_m - self._first_m[slot], 3, increasing=True)
        self._sums[slot] += powers
        self._cell_sums[satellite[leads], cell[leads]] += powers[leads]

    def finish(self) -> None:
        for slot in self._sums[:, 0].nonzero()[0].tolist():
            self._close(slot)

    def _close(self, slot: int) -> None:
        (count, total, squares), satellite = self._sums[slot].tolist(), slot // SIGNALS_PER_SATELLITE
        mapped = self._mapped[satellite] == slot
        if count >= _FEWEST_EPOCHS:
            mean_m = total / count
            column = 2 * int(self._partner[slot] == slot)
            self.by_slot[slot, column : column + 2] += count, squares - mean_m * total
            if mapped:
                sums: Floats = self._cell_sums[satellite]
                self.by_cell += np.column_stack((sums[:, 0], sums @ (mean_m**2, -2 * mean_m, 1.0)))
        if mapped and count:
            self._cell_sums[satellite] = 0.0
        self._sums[slot], self._partner[slot] = 0.0, -1


@lru_cache(maxsize=8)  # the tracked signals seldom change
def _partners(packed: bytes) -> tuple[Integers, Flags]:
    """Each row's partner: its satellite's first signal on another band, or itself. And each satellite's first row."""
    slot, signal = np.frombuffer(packed, np.int32).reshape(2, -1)
    satellite, frequency_hz = slot // SIGNALS_PER_SATELLITE, NOMINAL_FREQUENCY_HZ[signal]
    fits = (satellite[:, None] == satellite) & (
        np.abs(frequency_hz[:, None] - frequency_hz) > LEAST_SEPARATION_HZ
    )
    partner = np.where(fits.any(axis=1), fits.argmax(axis=1), np.arange(len(slot)))
    return partner, np.diff(satellite, prepend=-1) != 0
