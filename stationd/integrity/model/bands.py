"""Each satellite's pair of signals, for the geometry-free and the ionosphere-free combination."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.signals import NOMINAL_FREQUENCY_HZ, SIGNALS
from stationd.integrity.model.prefit import Prefit

LEAST_SEPARATION_HZ = 200e6  # closer bands say too little about the ionosphere


class Bands(NamedTuple):
    """One row for each satellite."""

    first: Integers  # a row of the sky's signals
    second: Integers  # likewise; the same as `first` where not `dual`
    dual: Flags
    pair: Integers  # a number for the two signals together
    gamma_less_one: Floats  # the second's delay in the ionosphere over the first's, less 1; NaN on one band
    obliquity: Floats  # slant delay on the first over vertical delay on L1
    ionosphere_m: Floats  # as modelled, on the first
    code_ionosphere_m: Floats  # as measured between the two, less the modelled


def choose_bands(prefit: Prefit, eligible: Flags) -> Bands:
    """A satellite with no eligible signal is shown on its preferred one."""
    signals = prefit.signals
    first, second = _choose(
        np.array((signals.satellite_row, signals.signal, eligible), dtype=np.int16).tobytes()
    )
    dual, gamma = first != second, signals.gamma[first]
    gamma_less_one = np.where(dual, signals.gamma[second] / gamma - 1, np.nan)
    return Bands(
        first=first,
        second=second,
        dual=dual,
        pair=signals.signal[first] * len(SIGNALS) + signals.signal[second],
        gamma_less_one=gamma_less_one,
        obliquity=prefit.obliquity * gamma,
        ionosphere_m=prefit.ionosphere_m * gamma,
        code_ionosphere_m=(signals.code_m[second] - signals.code_m[first]) / gamma_less_one,
    )


@lru_cache(maxsize=8)  # the choice seldom changes
def _choose(packed: bytes) -> tuple[Integers, Integers]:
    satellite_row, signal, eligible = np.frombuffer(packed, np.int16).reshape(3, -1)
    first = satellite_row.searchsorted(np.arange(satellite_row[-1] + 1 if len(satellite_row) else 0))
    # Of several values assigned to one place the last stays, so the preferred signals go last.
    rows = eligible.nonzero()[0][::-1]
    first[satellite_row[rows]] = rows
    frequency_hz = NOMINAL_FREQUENCY_HZ[signal]
    rows = rows[np.abs(frequency_hz[rows] - frequency_hz[first[satellite_row[rows]]]) > LEAST_SEPARATION_HZ]
    second = first.copy()
    second[satellite_row[rows]] = rows
    return first, second
