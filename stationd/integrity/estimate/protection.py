"""What the free-position test could miss, and how far that would move a position."""

import math

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.integrity.estimate.least_squares import RangeFit
from stationd.integrity.estimate.thresholds import MISS_MARGIN_SIGMAS, Thresholds


def detectable_sigmas(fit: RangeFit, thresholds: Thresholds) -> Floats:
    """Each satellite's detectable bias, in its own sigmas. Huge where the fit absorbs any error of it."""
    reach = math.sqrt(thresholds.threshold(fit.dof)) + MISS_MARGIN_SIGMAS
    biases: Floats = reach / np.sqrt(fit.redundancy)
    return biases


def protection_levels_m(fit: RangeFit, thresholds: Thresholds) -> tuple[float, float]:
    """Horizontal and vertical: the error that the worst undetected bias on one satellite causes, plus the noise."""
    biases, squares = detectable_sigmas(fit, thresholds), fit.pull.T**2
    horizontal_m, vertical_m = (
        float((np.sqrt(shares) * biases).max()) + MISS_MARGIN_SIGMAS * math.sqrt(shares.sum())
        for shares in (squares[0] + squares[1], squares[2])
    )
    return horizontal_m, vertical_m
