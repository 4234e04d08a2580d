"""The GLONASS inter-frequency bias (IFB): one bounded slope over the channels, which hides no single fault."""

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import Constellation
from stationd.integrity.estimate.statistics import gain
from stationd.integrity.model.prefit import Prefit

_LEARNING_S = 300.0  # long enough to average multipath
_STEEPEST_M = 1.0  # for each channel; receivers show up to about half of this
_FEWEST_SATELLITES = 5  # for a clock and a slope, with some to spare


def learnt_slope_m(
    slope_m: float, prefit: Prefit, members: Flags, residual_m: Floats, interval_s: float
) -> float:
    """`residual_m` has `slope_m` taken out already."""
    rows = (members & (prefit.constellation == Constellation.GLONASS.value)).nonzero()[0]
    if len(rows) < _FEWEST_SATELLITES:
        return slope_m
    channels = prefit.channel[rows] - sum(prefit.channel[rows].tolist()) / len(rows)
    left_m = float(channels.dot(residual_m[rows])) / (float(channels.dot(channels)) + 1.0)
    return max(-_STEEPEST_M, min(slope_m + gain(interval_s, _LEARNING_S) * left_m, _STEEPEST_M))
