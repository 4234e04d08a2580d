"""Weighted least squares for clocks, with the position fixed or free, and the exclusion of outliers from it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, count_true
from stationd.gnss.vector import Vector

UNCHECKED = 1e-9  # a redundancy as low as this is rounding: the fit absorbs any error of that row
_UNFIXED_M2 = 1e8  # beyond this, the geometry is singular but for rounding
_FIXED = Vector(np.zeros(3), np.zeros((3, 3)))
_AXES = np.ones(3)  # to sum over


class RangeFit(NamedTuple):
    members: Flags
    clock_m: Floats  # for each row, with the position where the residuals were taken; NaN without members
    offset: Vector  # of the position, with the covariance that the sigmas imply; zero if it is fixed
    standardised: Floats  # post-fit residuals over their sigma; 0 for rows outside
    redundancy: Floats  # how much of each row's own error shows in its residual; 1 for rows outside
    pull: Floats  # for each row, how far one sigma of it moves a free position
    statistic: float  # the sum of the squares of `standardised`
    dof: int

    @property
    def largest_normalised(self) -> float:
        """Of the residuals over their own standard deviation: Baarda's w-test."""
        squares = np.square(self.standardised) / self.redundancy
        return math.sqrt(squares.item(squares.argmax()))


class Ranges(NamedTuple):
    residual_m: Floats
    sigma_m: Floats
    clock: Integers | None = None  # rows with the same number share a clock; None: all share one
    direction: Floats | None = None  # unit vectors to the satellites; None: the position is fixed

    def fit(self, members: Flags | None = None) -> RangeFit | None:
        """None when the members do not fix a free position."""
        scale, residual_m, clock = np.reciprocal(self.sigma_m), self.residual_m, self.clock
        if members is None:
            members = scale > 0.0
        else:
            scale, residual_m = np.where(members, scale, 0.0), np.where(members, residual_m, 0.0)
        # Taking each clock's weighted mean off the residuals and the directions eliminates the clocks.
        weight, dof = scale * scale, count_true(members)
        if clock is None:
            share = weight / (scale.dot(scale) or math.inf)
            clock_m, dof = share.dot(residual_m), dof - bool(dof)
        else:
            totals = np.bincount(clock, weight)
            share = weight / np.maximum(totals, 1e-300)[clock]
            clock_m, dof = np.bincount(clock, share * residual_m)[clock], dof - count_true(totals != 0.0)
        standardised, redundancy = (residual_m - clock_m) * scale, 1.0 - share
        offset, pull = _FIXED, _FIXED.enu_m
        if (direction := self.direction) is not None:
            direction = np.where(members[:, None], direction, 0.0)
            means = share if clock is None else (clock[:, None] == clock) * share
            design = (means.dot(direction) - direction) * scale[:, None]
            if (dof := dof - 3) < 0 or (covariance_m2 := _covariance_m2(design)) is None:
                return None
            pull = design.dot(covariance_m2)
            offset = Vector(standardised.dot(pull), covariance_m2)
            standardised -= design.dot(offset.enu_m)
            redundancy -= (design * pull).dot(_AXES)
        return RangeFit(
            members=members,
            clock_m=clock_m if clock is None else np.where(totals[clock], clock_m, np.nan),
            offset=offset,
            standardised=standardised,
            redundancy=np.maximum(redundancy, UNCHECKED),
            pull=pull,
            statistic=float(standardised.dot(standardised)),
            dof=dof,
        )

    def fit_clocks(self, members: Flags) -> RangeFit:
        """With the position fixed."""
        fit = Ranges(*self[:3]).fit(members)
        assert fit
        return fit

    def fit_excluding(
        self, accept: Callable[[RangeFit], bool], members: Flags | None = None
    ) -> RangeFit | None:
        """Leaves out the row with the largest normalised residual, in turn, until the fit is accepted."""
        while (fit := self.fit(members)) and not accept(fit):
            if fit.dof < 1:
                return None
            members = fit.members.copy()
            members[np.where(members, fit.standardised**2 / fit.redundancy, -1.0).argmax()] = False
        return fit


def _covariance_m2(design: Floats) -> Floats | None:
    try:
        covariance_m2 = np.linalg.inv(design.T.dot(design))
    except np.linalg.LinAlgError:
        return None
    east, north, up = covariance_m2.diagonal().tolist()
    return covariance_m2 if min(east, north, up) > 0 and east + north + up < _UNFIXED_M2 else None
