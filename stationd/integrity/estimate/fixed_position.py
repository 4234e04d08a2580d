"""The residual test with the position fixed. Only the clocks are free, so each satellite answers almost alone."""

import numpy as np

from stationd.gnss.arrays import Flags, count_true
from stationd.integrity.estimate.averages import median
from stationd.integrity.estimate.least_squares import RangeFit, Ranges
from stationd.integrity.estimate.thresholds import Thresholds

_GROSS_LIMITS = 1.5  # an error this far beyond the limit fails however the clock comes out


def exclude_faults(ranges: Ranges, candidates: Flags, thresholds: Thresholds) -> RangeFit:
    """Drops satellites until both the largest residual and the sum pass."""
    limit = thresholds.limit_sigmas(count_true(candidates))

    def passes(fit: RangeFit) -> bool:
        return fit.dof < 1 or (
            fit.statistic < thresholds.threshold(fit.dof) and fit.largest_normalised < limit
        )

    if passes(whole := ranges.fit_clocks(candidates)):
        return whole
    # Several faults drag a mean along, so that the sound satellites would fail. Gross ones therefore go
    # first, judged from the median. Where a constellation is split evenly, the other constellations decide.
    residual_m, sigma_m, constellation, _ = ranges
    assert constellation is not None
    members, overall_m = candidates.copy(), median(residual_m[candidates])
    for group in set(constellation[members].tolist()):
        rows = (candidates & (constellation == group)).nonzero()[0]
        middle_m = np.sort(residual_m[rows])[[(len(rows) - 1) // 2, len(rows) // 2]]
        centre_m = middle_m[np.abs(middle_m - overall_m).argmin()]
        members[rows] = np.abs(residual_m[rows] - centre_m) < _GROSS_LIMITS * limit * sigma_m[rows]
    return ranges.fit_excluding(passes, members) or whole
