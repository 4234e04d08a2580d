"""Tests the signals of one satellite against each other."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.model.prefit import Signals

_MIXED_SHARE = 0.15  # of a large common value: the ionosphere goes on changing during a fault


class InterSignalTest(NamedTuple):
    reference: Integers  # for each signal, the row of its satellite's signal that is nearest to zero
    apart: Floats  # from that one
    sigmas: Floats  # how far it is from any explanation that the two could share; 0 if it cannot be told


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
    if len(values):
        rows = (size == np.fmin.reduceat(size, signals.starts)[satellite_row]).nonzero()[0]
        references[satellite_row[rows]] = rows
    reference = references[satellite_row]
    gamma_less_one = signals.gamma / signals.gamma[reference] - 1
    apart = values - values[reference]
    misfit = (
        np.minimum(np.abs(apart), np.abs(apart - gamma_less_one * values[reference]))
        - _MIXED_SHARE * size[reference]
    )
    sigma = np.sqrt(noise**2 + noise[reference] ** 2 + (gamma_less_one * common_sigma) ** 2)
    return InterSignalTest(reference, apart, np.fmax(misfit / sigma, 0.0))
