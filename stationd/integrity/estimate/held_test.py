"""The test with the position held at the survey. Only the clocks are free, so each satellite answers alone."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.estimate.statistics import Thresholds, median


class FixedPositionFit(NamedTuple):
    members: Flags
    clock_m: Floats  # by constellation; NaN without members
    redundancy: Floats  # of each row; 1 for rows outside
    normalised: Floats  # residuals over their own standard deviation; 0 for rows outside
    statistic: float
    dof: int


def fit_clocks(
    residual_m: Floats, sigma_m: Floats, constellation: Integers, members: Flags
) -> FixedPositionFit:
    weight = np.where(members, np.reciprocal(sigma_m * sigma_m), 0.0)
    residual_m = np.where(members, residual_m, 0.0)
    totals = np.bincount(constellation, weight, len(CONSTELLATIONS))
    divisors = np.maximum(totals, 1e-300)
    clock_m = np.bincount(constellation, weight * residual_m, len(CONSTELLATIONS)) / divisors
    standardised = (residual_m - clock_m[constellation]) * np.sqrt(weight)
    redundancy = 1.0 - weight / divisors[constellation]
    return FixedPositionFit(
        members,
        np.where(totals, clock_m, np.nan),
        redundancy,
        standardised / np.sqrt(np.maximum(redundancy, 1e-6)),
        float(standardised.dot(standardised)),
        int(np.count_nonzero(members) - np.count_nonzero(totals)),
    )


def exclude_held(
    fixed: FixedPositionFit,
    residual_m: Floats,
    sigma_m: Floats,
    constellation: Integers,
    thresholds: Thresholds,
) -> FixedPositionFit:
    """Drops satellites until both the largest residual and the sum pass."""
    limit = thresholds.limit_sigmas(max(int(np.count_nonzero(fixed.members)), 1))

    def passes(fit: FixedPositionFit) -> bool:
        return fit.dof < 1 or (
            fit.statistic < thresholds.threshold(fit.dof) and max(np.abs(fit.normalised).tolist()) < limit
        )

    if passes(fixed):
        return fixed
    # Several faults drag a mean along and would frame the sound satellites, so gross ones go first,
    # judged from the median. Where a constellation is split evenly, the other constellations decide.
    members, overall_m = fixed.members.copy(), median(residual_m[fixed.members])
    for group in set(constellation[members].tolist()):
        rows = (fixed.members & (constellation == group)).nonzero()[0]
        ordered = np.sort(residual_m[rows])
        middle = ordered[[(len(rows) - 1) // 2, len(rows) // 2]]
        centre_m = middle[np.abs(middle - overall_m).argmin()]
        members[rows] = np.abs(residual_m[rows] - centre_m) < 1.5 * limit * sigma_m[rows]
    while not passes(fixed := fit_clocks(residual_m, sigma_m, constellation, members)):
        members[np.abs(fixed.normalised).argmax()] = False
    return fixed
