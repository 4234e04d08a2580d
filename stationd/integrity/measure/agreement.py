"""Whether the signals of one satellite tell one story."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.measure.sky import Signals

_MIXED_SHARE = 0.15  # of a large common value: the ionosphere goes on changing during a fault


class Agreement(NamedTuple):
    anchor: Integers  # for each signal, the row of its satellite's signal that is nearest to zero
    apart: Floats  # from that one
    sigmas: Floats  # how far it is from any explanation that the two could share; 0 if it cannot be told


def agreement(signals: Signals, values: Floats, noise: Floats, common_sigma: Floats) -> Agreement:
    """Compares values that are zero when all is well, and NaN where they do not count.

    A satellite's clock or orbit moves its signals alike, and the ionosphere moves them in proportion
    to their dispersion. A signal that fits neither departs, and of two the one further from zero is
    at fault. `common_sigma` is how much of the one cause may be mixed into the other.
    """
    size, owner = np.abs(values), signals.owner
    anchors = signals.starts.copy()
    if len(values):
        rows = (size == np.fmin.reduceat(size, signals.starts)[owner]).nonzero()[0]
        anchors[owner[rows]] = rows
    anchor = anchors[owner]
    spread = signals.dispersion / signals.dispersion[anchor] - 1
    apart = values - values[anchor]
    misfit = np.minimum(np.abs(apart), np.abs(apart - spread * values[anchor])) - _MIXED_SHARE * size[anchor]
    sigma = np.sqrt(noise**2 + noise[anchor] ** 2 + (spread * common_sigma) ** 2)
    return Agreement(anchor, apart, np.fmax(misfit / sigma, 0.0))
