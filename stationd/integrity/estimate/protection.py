"""What the free-position test could miss, and how far that would move a position."""

import math

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.integrity.estimate.residual_test import UNCHECKED, Fit
from stationd.integrity.estimate.statistics import MISS_MARGIN_SIGMAS, Decision


def detectable_and_protection_m(fit: Fit, decision: Decision) -> tuple[Floats, float | None, float | None]:
    """Each satellite's detectable bias in its sigmas; then the horizontal and vertical protection levels.

    A level is the error that the worst undetected bias on one satellite causes, plus the noise.
    """
    redundancy = fit.redundancy()
    if fit.dof < 1:
        return np.full(len(redundancy), np.nan), None, None
    reach = math.sqrt(decision.threshold(fit.dof)) + MISS_MARGIN_SIGMAS
    biases = reach / np.sqrt(np.maximum(redundancy, UNCHECKED))
    squares = fit.solver[:3] ** 2
    levels = [
        float((np.sqrt(shares) * biases).max()) + MISS_MARGIN_SIGMAS * math.sqrt(shares.sum())
        for shares in (squares[0] + squares[1], squares[2])
    ]
    return np.where(redundancy > UNCHECKED, biases, np.nan), levels[0], levels[1]
