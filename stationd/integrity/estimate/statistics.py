"""Thresholds, and averages fit for short arrays."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.report import ResidualTest
from stationd.integrity.settings import MonitorSettings

# Markov's threshold grows as 1/alpha, so a small alpha would blind it.
_DEFAULT_ALPHA = {"gaussian": 1e-5, "unknown": 0.05}
# A bias this far past a threshold is missed once in a thousand times.
MISS_MARGIN_SIGMAS = float(-ndtri(1e-3))


@lru_cache(maxsize=1024)
def _upper_quantile(dof: int, alpha: float) -> float:
    return float(chdtri(dof, alpha))


class Thresholds(NamedTuple):
    """When a sum of squared, standardised residuals is too large."""

    gaussian: bool
    alpha: float

    @classmethod
    def of(cls, settings: MonitorSettings) -> "Thresholds":
        return cls(settings.noise == "gaussian", settings.alpha or _DEFAULT_ALPHA[settings.noise])

    def threshold(self, dof: int) -> float:
        return _upper_quantile(dof, self.alpha) if self.gaussian else dof / self.alpha

    def test(self, statistic: float, dof: int) -> ResidualTest | None:
        return ResidualTest(statistic, self.threshold(dof), dof, self.alpha) if dof > 0 else None

    def limit_sigmas(self, count: int) -> float:
        """For the largest of `count` single residuals, which share alpha."""
        count = max(count, 1)
        return math.sqrt(_upper_quantile(1, self.alpha / count) if self.gaussian else count / self.alpha)


def median(values: Floats) -> float:
    """Zero for no values. numpy's own costs ten times as much at these sizes."""
    ordered: list[float] = sorted(values.tolist())
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2 if ordered else 0.0


def medians(values: Floats, group: Integers, groups: int) -> tuple[Floats, Integers]:
    """The median and the size of each group. An empty group's median is NaN."""
    counts = np.bincount(group, minlength=groups)
    ordered, start = values[np.lexsort((values, group))].tolist(), 0
    centres, filled = np.full(len(counts), np.nan), counts.nonzero()[0]
    for index, count in zip(filled.tolist(), counts[filled].tolist(), strict=True):
        centres[index] = (ordered[start + count // 2] + ordered[start + (count - 1) // 2]) / 2
        start += count
    return centres, counts


def gains(elapsed_s: Floats, time_constant_s: Floats | float) -> Floats:
    """`gain` for each of several intervals."""
    result: Floats = -np.expm1(elapsed_s / -time_constant_s)
    return result


def gain(elapsed_s: float, time_constant_s: float) -> float:
    """Of an exponential average, so that it behaves alike at every epoch interval."""
    return -math.expm1(-elapsed_s / time_constant_s)
