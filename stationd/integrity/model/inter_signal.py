"""Tests the signals of one satellite against each other."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.model.signal_index import Signals

_MIXED_SHARE = 0.15  # of a large common value: the ionosphere goes on changing during a fault


class InterSignalTest(NamedTuple):
    reference: Integers  # for each signal, the row of its satellite's signal that is nearest to zero
    apart: Floats  # from that one
    sigmas: Floats  # how far it is from any explanation that the two could share; 0 if it cannot be told


def may_disagree(signals: Signals, values: Floats, noise: Floats, sigmas: float) -> Flags:
    """For each satellite. Else `inter_signal_test` cannot exceed `sigmas`, as hypot(a, b) >= (a + b) / sqrt(2)."""
    reach = noise * (sigmas * math.sqrt(0.5))
    flags: Flags = np.fmax.reduceat(values - reach, signals.starts) > np.fmin.reduceat(
        values + reach, signals.starts
    )
    return flags


def inter_signal_test(
    signals: Signals, values: Floats, noise: Floats, common_sigma: Floats
) -> InterSignalTest:
    """Compares values that are zero when all is well, and NaN where they do not count.

    A satellite's clock or orbit moves its signals alike, and the ionosphere moves them in proportion
    to their dispersion. A signal that fits neither departs, and of two the one further from zero is
    at fault. `common_sigma` is how much of the one cause may be mixed into the other.
    """
    size, satellite_row = np.abs(values), signals.satellite_row
    references = signals.starts.copy()
    rows = (size == np.fmin.reduceat(size, signals.starts)[satellite_row]).nonzero()[0]
    references[satellite_row[rows]] = rows
    reference = references[satellite_row]
    gamma_less_one = signals.gamma / signals.gamma[reference] - 1.0
    common, variance = values[reference], noise * noise
    apart = values - common
    misfit = np.minimum(np.abs(apart), np.abs(apart - gamma_less_one * common))
    misfit -= _MIXED_SHARE * size[reference]
    sigma = np.sqrt(variance + variance[reference] + np.square(gamma_less_one * common_sigma))
    return InterSignalTest(reference, apart, np.fmax(misfit / sigma, 0.0))
