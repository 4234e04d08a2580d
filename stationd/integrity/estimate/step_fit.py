"""Weighted least squares for a step of the antenna, from changes of the carriers. These share one clock."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.vector import Vector, inverse

_UNKNOWNS = 4
_LEAST_REDUNDANCY = 1e-6
_UNFIXED_M2 = 1e8  # beyond this, the geometry is singular but for rounding
_ONES = np.ones(3)


class StepFit(NamedTuple):
    step: Vector  # with the covariance that the given sigmas imply
    standardised: Floats  # post-fit residuals over their sigma
    statistic: float
    dof: int
    redundancy: Floats  # how much of each change's own error shows in its residual
    pull: Floats  # a row for each change: how far one sigma of it moves the step


def fit_step(change_m: Floats, variance_m2: Floats, direction: Floats) -> StepFit | None:
    """None when the satellites do not fix a step."""
    if len(change_m) < _UNKNOWNS:
        return None
    # Taking the weighted mean off every column removes the clock, and leaves three unknowns.
    weight = np.reciprocal(variance_m2)
    share, scale = weight / sum(weight.tolist()), np.sqrt(weight)
    design = (share.dot(direction) - direction) * scale[:, None]
    observed = (change_m - share.dot(change_m)) * scale
    try:
        covariance_m2 = inverse(design.T.dot(design))
    except np.linalg.LinAlgError:
        return None
    if not all(0 < each < _UNFIXED_M2 for each in covariance_m2.diagonal().tolist()):
        return None
    pull = design.dot(covariance_m2)
    enu_m = observed.dot(pull)
    standardised = observed - design.dot(enu_m)
    return StepFit(
        Vector(enu_m, covariance_m2),
        standardised,
        float(standardised.dot(standardised)),
        len(change_m) - _UNKNOWNS,
        np.maximum(1.0 - share - (design * pull).dot(_ONES), _LEAST_REDUNDANCY),
        pull,
    )
