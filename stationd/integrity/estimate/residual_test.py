"""Receiver autonomous integrity monitoring (RAIM) by the residual test of Kharchenko, Kukush and Babak (2002).

docs/method.md gives the formulas.
"""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS

UNCHECKED = 1e-9  # a redundancy below this is rounding: the fit absorbs any error of that satellite
LINEAR_WITHIN_M = 100.0  # the range is linear to 0.3 mm here
_APPROXIMATIONS = 30  # at most; a point some kilometres away takes two or three
_CLOCK_COLUMNS = np.eye(len(CONSTELLATIONS))


class Fit(NamedTuple):
    """Weighted least squares for the offset from the surveyed point and a clock for each constellation."""

    offset_enu_m: Floats
    standardised: Floats  # post-fit residuals over their sigma
    statistic: float  # RSS over sigma0 squared
    dof: int
    design: Floats  # standardised
    solver: Floats  # the design's pseudo-inverse

    def redundancy(self) -> Floats:
        """The projector's diagonal: how much of each range's own error shows in its residual."""
        result: Floats = 1.0 - self.design.dot(self.solver).diagonal()
        return result

    def projector(self) -> Floats:
        result: Floats = np.eye(len(self.design)) - self.design @ self.solver
        return result


def fit_position(
    residual_m: Floats,
    sigma_m: Floats,
    direction: Floats,
    constellation: Integers,
    range_m: Floats | None = None,
) -> Fit | None:
    """None when the satellites do not fix a position. Without `range_m` the model is taken as linear."""
    present = np.bincount(constellation, minlength=len(CONSTELLATIONS)).nonzero()[0]
    clocks = _CLOCK_COLUMNS.take(present, axis=1).take(constellation, axis=0)
    design = np.concatenate((-direction, clocks), axis=1) / sigma_m[:, None]
    dof = design.shape[0] - design.shape[1]
    if dof < 0:
        return None
    try:
        solver = np.linalg.inv(design.T.dot(design)).dot(design.T)
    except np.linalg.LinAlgError:
        return None
    # The clocks are hundreds of kilometres: taking them out first keeps the rounding small.
    level_m = np.zeros(len(CONSTELLATIONS))
    level_m[constellation] = residual_m
    observed = (residual_m - level_m[constellation]) / sigma_m
    estimate = solver.dot(observed)
    if range_m is not None and LINEAR_WITHIN_M < math.hypot(*estimate[:3].tolist()) < 1e7:
        # Successive approximations: the Jacobian stays that of the surveyed point.
        for _ in range(_APPROXIMATIONS):
            previous = estimate
            estimate = solver @ (observed - curvature_m(estimate[:3], direction, range_m) / sigma_m)
            if not 1e-4 < np.abs(estimate - previous).max() < 1e7:
                break
    standardised = observed - design.dot(estimate)
    return Fit(estimate[:3], standardised, float(standardised.dot(standardised)), dof, design, solver)


def curvature_m(offset_enu_m: Floats, direction: Floats, range_m: Floats) -> Floats:
    """What the linear model leaves out of the ranges from a point at this offset."""
    exact_m = np.linalg.norm(direction * range_m[:, None] - offset_enu_m, axis=1)
    result: Floats = exact_m - range_m + direction @ offset_enu_m
    return result


def shift_m(offset_enu_m: Floats, direction: Floats, range_m: Floats) -> Floats:
    """Added to residuals at the surveyed point, this gives those at a point this far from it."""
    linear_m: Floats = direction.dot(offset_enu_m)
    if math.hypot(*offset_enu_m.tolist()) < LINEAR_WITHIN_M:
        return linear_m
    return linear_m - curvature_m(offset_enu_m, direction, range_m)
