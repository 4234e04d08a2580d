"""A movement of the antenna, from the changes of the carriers along their lines of sight."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.integrity.estimate.step_fit import fit_step

JUMP_SIGMAS = 6.0  # of a carrier's change; its tails are heavier than a Gaussian's
OUTLIER_COST = JUMP_SIGMAS**2 / 2  # of assuming one slip or fault
_MOVEMENT_COST = 2.5 * OUTLIER_COST  # so that two slips are the simpler explanation, and three are not


class Movement(NamedTuple):
    enu_m: Floats
    dof: int  # the satellites to spare, which could have contradicted it


def common_movement(values_m: Floats, sigmas_m: Floats, direction: Floats) -> Movement | None:
    """The antenna's step, if that explains the changes more simply than slips or faults would."""
    still_cost = float(np.minimum((values_m / sigmas_m) ** 2, OUTLIER_COST).sum())
    rows = np.arange(len(values_m))
    for dropped in range(len(values_m) // 5 + 1):
        cost = _MOVEMENT_COST + dropped * OUTLIER_COST
        if still_cost < cost:
            return None
        fit = fit_step(values_m[rows], sigmas_m[rows] ** 2, direction[rows])
        if fit is None or fit.dof < 2:
            return None
        if fit.statistic < 2 * fit.dof + 6 and fit.statistic + cost < still_cost:
            return Movement(fit.step.enu_m, fit.dof)
        rows = np.delete(rows, np.abs(fit.standardised).argmax())
    return None
