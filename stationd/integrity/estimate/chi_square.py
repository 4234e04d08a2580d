"""Quantiles of the chi-square distribution. Importing scipy for this alone would cost 20 MiB and a quarter of a second."""

import math
from functools import lru_cache

_HALVINGS = 52  # one for each bit of a float


@lru_cache(maxsize=1024)
def upper_quantile(dof: int, alpha: float) -> float:
    """The value that is exceeded with probability `alpha`."""
    # Laurent and Massart's bound: it is exceeded with at most that probability.
    low, high = 0.0, dof + 2 * math.sqrt(-dof * math.log(alpha)) - 2 * math.log(alpha)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _tail(dof, middle) > alpha else (low, middle)
    return high


def _tail(dof: int, value: float) -> float:
    """For whole degrees of freedom it is a finite sum (Abramowitz and Stegun, 26.4.4 and 26.4.5)."""
    half, first = value / 2, dof % 2 / 2
    powers = (first + each for each in range(dof // 2))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return sum(terms) + (math.erfc(math.sqrt(half)) if first else 0.0)
