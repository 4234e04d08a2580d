"""Weighted least squares for clocks, with the position fixed or free, and the exclusion of outliers from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.gnss.vector import Vector, inverse

_LEAST_REDUNDANCY = 1e-6
_UNFIXED_M2 = 1e8  # beyond this, the geometry is singular but for rounding
_FIXED = Vector(np.zeros(3), np.zeros((3, 3)))


class RangeFit(NamedTuple):
    members: Flags
    clock_m: Floats  # by clock, with the position where the residuals were taken; NaN without members
    offset: Vector  # of the position, with the covariance that the sigmas imply; zero if it is fixed
    standardised: Floats  # post-fit residuals over their sigma; 0 for rows outside
    redundancy: Floats  # how much of each row's own error shows in its residual; 1 for rows outside
    pull: Floats  # for each row, how far one sigma of it moves a free position
    statistic: float  # the sum of the squares of `standardised`
    dof: int

    @property
    def normalised(self) -> Floats:
        """The residuals over their own standard deviation: Baarda's w-test."""
        result: Floats = self.standardised / np.sqrt(self.redundancy)
        return result


class Ranges(NamedTuple):
    residual_m: Floats
    sigma_m: Floats
    clock: Integers | None = None  # rows with the same number share a clock; None: all share one
    direction: Floats | None = None  # unit vectors to the satellites; None: the position is fixed

    def fit(self, members: Flags | None = None) -> RangeFit | None:
        """None when the members do not fix a free position."""
        members = np.ones(len(self.sigma_m), dtype=bool) if members is None else members
        clock = np.zeros(len(members), dtype=int) if self.clock is None else self.clock
        # Taking each clock's weighted mean off the residuals and the directions eliminates the clocks.
        scale = np.where(members, np.reciprocal(self.sigma_m), 0.0)
        weight, residual_m = scale * scale, np.where(members, self.residual_m, 0.0)
        totals = np.bincount(clock, weight, len(CONSTELLATIONS))
        share = weight / np.maximum(totals, 1e-300)[clock]
        clock_m = np.bincount(clock, share * residual_m, len(CONSTELLATIONS)).astype(float, copy=False)
        standardised = (residual_m - clock_m[clock]) * scale
        redundancy = 1.0 - share
        dof, offset, pull = int(np.count_nonzero(members) - np.count_nonzero(totals)), _FIXED, _FIXED.enu_m
        if self.direction is not None:
            design = (((clock[:, None] == clock) * share).dot(self.direction) - self.direction) * scale[
                :, None
            ]
            if (dof := dof - 3) < 0 or (covariance_m2 := _covariance_m2(design)) is None:
                return None
            pull = design.dot(covariance_m2)
            offset = Vector(standardised.dot(pull), covariance_m2)
            standardised = standardised - design.dot(offset.enu_m)
            redundancy = redundancy - np.einsum("ij,ij->i", design, pull)
        return RangeFit(
            members=members,
            clock_m=np.where(totals, clock_m, np.nan),
            offset=offset,
            standardised=standardised,
            redundancy=np.maximum(redundancy, _LEAST_REDUNDANCY),
            pull=pull,
            statistic=float(standardised.dot(standardised)),
            dof=dof,
        )

    def fit_excluding(
        self, accept: Callable[[RangeFit], bool], members: Flags | None = None
    ) -> RangeFit | None:
        """Leaves out the row with the largest normalised residual, in turn, until the fit is accepted."""
        while (fit := self.fit(members)) and not accept(fit):
            if fit.dof < 1:
                return None
            members = fit.members.copy()
            members[np.where(members, np.abs(fit.normalised), -1.0).argmax()] = False
        return fit


def _covariance_m2(design: Floats) -> Floats | None:
    try:
        covariance_m2 = inverse(design.T.dot(design))
    except np.linalg.LinAlgError:
        return None
    return (
        covariance_m2 if all(0 < each < _UNFIXED_M2 for each in covariance_m2.diagonal().tolist()) else None
    )
