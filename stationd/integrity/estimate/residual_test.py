"""Receiver autonomous integrity monitoring (RAIM) by the residual test of Kharchenko, Kukush and Babak (2002).

docs/method.md gives the formulas.
"""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.integrity.estimate.least_squares import RangeFit, Ranges

LINEAR_WITHIN_M = 100.0  # the range is linear to 0.3 mm here
_APPROXIMATIONS = 30  # at most; a point some kilometres away takes two or three


def residual_test(ranges: Ranges, range_m: Floats, members: Flags | None = None) -> RangeFit | None:
    """Its statistic is RSS over sigma0 squared. As in the paper, the residuals are those of the linear model."""
    fit, curvature_m = fit_position(ranges, range_m, members)
    if fit is None:
        return None
    standardised = fit.standardised + np.where(fit.members, curvature_m / ranges.sigma_m, 0.0)
    return fit._replace(standardised=standardised, statistic=float(standardised.dot(standardised)))


def fit_position(
    ranges: Ranges, range_m: Floats, members: Flags | None = None
) -> tuple[RangeFit | None, Floats | float]:
    """By successive approximations that keep the Jacobian of the surveyed point. Also returns what they took off the ranges."""
    fit = ranges.fit(members)
    if not (fit and LINEAR_WITHIN_M < fit.offset.length_m < 1e7):
        return fit, 0.0
    assert ranges.direction is not None
    for _ in range(_APPROXIMATIONS):
        previous_m = fit.offset.enu_m
        curvature_m = _curvature_m(previous_m, ranges.direction, range_m)
        fit = ranges._replace(residual_m=ranges.residual_m - curvature_m).fit(members) or fit
        if not 1e-4 < math.dist(fit.offset.enu_m, previous_m) < 1e7:
            break
    return fit, curvature_m


def shift_m(offset_enu_m: Floats, direction: Floats, range_m: Floats) -> Floats:
    """Added to residuals at the surveyed point, this gives those at a point this far from it."""
    linear_m: Floats = direction.dot(offset_enu_m)
    if math.hypot(*offset_enu_m.tolist()) < LINEAR_WITHIN_M:
        return linear_m
    return linear_m - _curvature_m(offset_enu_m, direction, range_m)


def _curvature_m(offset_enu_m: Floats, direction: Floats, range_m: Floats) -> Floats:
    """What the linear model leaves out of the ranges from a point at this offset."""
    exact_m = np.linalg.norm(direction * range_m[:, None] - offset_enu_m, axis=1)
    result: Floats = exact_m - range_m + direction @ offset_enu_m
    return result
