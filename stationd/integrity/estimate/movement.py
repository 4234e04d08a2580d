"""A movement of the antenna, from the changes of the carriers along their lines of sight."""

import numpy as np

from stationd.gnss.arrays import Floats, count_true
from stationd.integrity.estimate.least_squares import RangeFit, Ranges

JUMP_SIGMAS = 6.0  # of a carrier's change; its tails are heavier than a Gaussian's
OUTLIER_COST = JUMP_SIGMAS**2 / 2  # of assuming one slip or fault
_MOVEMENT_COST = 2.5 * OUTLIER_COST  # so that two slips are the simpler explanation, and three are not


def common_movement(values_m: Floats, sigmas_m: Floats, direction: Floats) -> RangeFit | None:
    """The antenna's step, if that explains the changes more simply than slips or faults would."""
    still_cost = float(np.minimum((values_m / sigmas_m) ** 2, OUTLIER_COST).sum())
    if still_cost < _MOVEMENT_COST:
        return None

    def dropped(fit: RangeFit) -> int:
        return len(values_m) - count_true(fit.members)

    def explains(fit: RangeFit) -> bool:
        cost = _MOVEMENT_COST + dropped(fit) * OUTLIER_COST + fit.statistic
        return fit.dof >= 2 and fit.statistic < 2 * fit.dof + 6 and cost < still_cost

    fit = Ranges(values_m, sigmas_m, direction=direction).fit_excluding(
        lambda each: explains(each) or dropped(each) >= len(values_m) // 5
    )
    return fit if fit and explains(fit) else None
