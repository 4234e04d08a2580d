"""Ordered exclusion for the free-position test: one satellite, then two, then more, in bounded time."""

from functools import cache
from itertools import combinations

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.estimate.residual_test import UNCHECKED, Fit
from stationd.integrity.estimate.thresholds import Thresholds

# Subset size, and among how many of the most suspect satellites every such subset is tried.
_SEARCHES = ((1, 1), (2, 24), (3, 20))


def ordered_exclusion(fit: Fit, thresholds: Thresholds) -> tuple[list[int], float] | None:
    """The fewest rows whose removal lets the rest pass, and the statistic left. None if there are none.

    Leaving out a set B lowers the statistic by r_B' inv(P_BB) r_B, so nothing is fitted again.
    """
    if fit.dof < 1 or fit.statistic < thresholds.threshold(fit.dof):
        return [], fit.statistic
    projector, residuals = fit.projector(), fit.standardised
    checked = (projector.diagonal() > UNCHECKED).nonzero()[0]
    suspects = checked[np.argsort(-(residuals[checked] ** 2) / projector.diagonal()[checked], kind="stable")]
    for size, breadth in _SEARCHES:
        if size >= fit.dof or size > len(suspects):
            return None
        subsets = suspects[_subsets(min(breadth, len(suspects)), size)]
        blocks = projector[subsets[:, :, None], subsets[:, None, :]] + UNCHECKED * np.eye(size)
        parts = residuals[subsets]
        left = fit.statistic - (parts * np.linalg.solve(blocks, parts[:, :, None])[:, :, 0]).sum(axis=1)
        best = int(left.argmin())
        if left[best] < thresholds.threshold(fit.dof - size):
            return subsets[best].tolist(), float(left[best])
    return _peel(projector, residuals.copy(), fit.dof, thresholds)


@cache
def _subsets(count: int, size: int) -> Integers:
    return np.array(list(combinations(range(count), size)))


def _peel(
    projector: Floats, residuals: Floats, dof: int, thresholds: Thresholds
) -> tuple[list[int], float] | None:
    """Beyond three: remove the worst in turn. Stops at half the sky, where a pass would prove nothing."""
    removed: list[int] = []
    while len(removed) < min(len(residuals) // 2, dof - 2):
        redundancy = projector.diagonal()
        worst = int(np.where(redundancy > 1e-6, residuals**2 / np.maximum(redundancy, 1e-6), 0.0).argmax())
        share = projector[worst] / max(redundancy[worst], 1e-6)
        residuals = residuals - share * residuals[worst]
        projector = projector - share[:, None] * projector[worst]
        removed.append(worst)
        if (statistic := float(residuals @ residuals)) < thresholds.threshold(dof - len(removed)):
            return removed, statistic
    return None
