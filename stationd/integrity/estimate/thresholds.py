"""The thresholds of the residual tests."""

import math
from functools import lru_cache
from typing import NamedTuple

from scipy.special import chdtri, ndtri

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
