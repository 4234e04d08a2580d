"""Ordered exclusion for the free-position test: one satellite, then two, then more, in bounded time."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, islice

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.estimate.least_squares import UNCHECKED, RangeFit, Ranges
from stationd.integrity.estimate.thresholds import Thresholds

# Subset size, and among how many of the most suspect satellites every such subset is tried.
_SEARCHES = ((1, 1), (2, 24), (3, 20))


def ordered_exclusion(
    ranges: Ranges, fit: RangeFit, thresholds: Thresholds
) -> tuple[list[int], float] | None:
    """The fewest rows whose removal lets the rest pass, and the statistic left. None if there are none.

    Leaving out a set B lowers the statistic by r_B' inv(P_BB) r_B, so nothing is fitted again.
    """
    if fit.dof < 1 or fit.statistic < thresholds.threshold(fit.dof):
        return [], fit.statistic
    projector, residuals = _projector(ranges, fit), fit.standardised
    checked = (fit.members & (fit.redundancy > UNCHECKED)).nonzero()[0]
    suspects = checked[np.argsort(-(residuals**2 / fit.redundancy)[checked], kind="stable")]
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
    # Beyond three, the worst goes in turn. That stops at half the sky, where a pass would prove nothing.
    most = min(int(fit.members.sum()) // 2, fit.dof - 2)
    for removed, _, rest, _ in islice(worst_first(projector, residuals), 1, most + 1):
        if (statistic := float(rest @ rest)) < thresholds.threshold(fit.dof - len(removed)):
            return removed, statistic
    return None


def worst_first(weight: Floats, misfit: Floats) -> Iterator[tuple[list[int], Floats, Floats, Floats]]:
    """Takes the worst row out of a weight matrix, in turn. `misfit` is that matrix times the residuals.

    Yields the rows that are out, beginning with none; the matrix and the misfit without them; and that in sigmas.
    """
    removed: list[int] = []
    while True:
        sigmas = np.abs(misfit) / np.sqrt(np.where(weight.diagonal() > UNCHECKED, weight.diagonal(), np.inf))
        yield removed, weight, misfit, sigmas
        removed = [*removed, worst := int(sigmas.argmax())]
        share = weight[worst] / max(weight[worst, worst], UNCHECKED)
        weight, misfit = weight - share[:, None] * weight[worst], misfit - share * misfit[worst]


def _projector(ranges: Ranges, fit: RangeFit) -> Floats:
    """From standardised errors to standardised residuals: what neither a clock nor the position absorbs."""
    assert ranges.clock is not None
    weight = (ranges.clock[:, None] == ranges.clock) * np.where(fit.members, ranges.sigma_m**-2.0, 0.0)
    share = weight / np.maximum(weight.sum(axis=1), 1e-300)[:, None]
    position = fit.pull @ np.linalg.solve(fit.offset.covariance_m2, fit.pull.T)
    projector: Floats = np.eye(len(share)) - np.sqrt(share * share.T) - position
    return projector


@cache
def _subsets(count: int, size: int) -> Integers:
    return np.array(list(combinations(range(count), size)))
