"""The receiver's clock change and the antenna's movement between two epochs, from the TDCP."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, count_true
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.vector import Vector
from stationd.integrity.estimate.averages import median
from stationd.integrity.estimate.movement import JUMP_SIGMAS, OUTLIER_COST, common_movement
from stationd.integrity.tracking.clock_rate import ClockPrediction

CLOCK_RESET_M = 0.5e-3 * SPEED_OF_LIGHT_MPS  # receivers reset their clocks by whole milliseconds
FEWEST_FOR_CLOCK = 4  # so that the median outvotes a slip
_COHERENT_SHARE = 0.75  # of a constellation, for it to have moved as one
_PREDICTION_COST = 3 * OUTLIER_COST  # the most that it counts against a clock to have left its course


class ClockChange(NamedTuple):
    clock_m: float
    movement: Vector | None


def clock_change(
    values_m: Floats,
    sigmas_m: Floats,
    direction: Floats,
    constellation: Integers,
    prediction: ClockPrediction | None,
) -> ClockChange | None:
    """None when the satellites agree on no explanation: then none of them is to blame.

    There is no `prediction` across a reset of the clock.
    """
    if len(values_m) < FEWEST_FOR_CLOCK:
        return None
    clock_m = median(values_m)
    sigmas = np.abs(values_m - clock_m) / sigmas_m
    if prediction is None:
        # A reset may move the instant of sampling too, and that would pass for a movement.
        return ClockChange(clock_m, None) if sigmas.max() < JUMP_SIGMAS / 2 else None
    if count_true(sigmas > JUMP_SIGMAS / 2) > 1:
        if movement := common_movement(values_m - clock_m, sigmas_m, direction):
            return ClockChange(median(values_m + direction @ movement.offset.enu_m), movement.offset)
        if count_true(sigmas > JUMP_SIGMAS) > 1:
            return _choose_clock(values_m, sigmas_m, constellation, prediction)
    return ClockChange(clock_m, None)


def _choose_clock(
    values_m: Floats, sigmas_m: Floats, constellation: Integers, prediction: ClockPrediction
) -> ClockChange | None:
    """The sky is split. The clock is with the group that needs the fewest faults and the least surprise."""
    agree = np.abs(values_m[:, None] - values_m) < JUMP_SIGMAS / 2 * np.hypot(sigmas_m[:, None], sigmas_m)
    sizes = agree.sum(axis=1)
    if 2 * count_true(sizes >= max(3, len(values_m) / 5)) < len(values_m):
        return None
    systems = [constellation == group for group in set(constellation.tolist())]
    coherent = [
        rows.sum() > 2 and agree[rows][:, rows].mean(axis=1).max() > _COHERENT_SHARE for rows in systems
    ]

    def cost(members: Flags) -> float:
        # A constellation that has gone as one is one fault, and a rarer one than a satellite's.
        faults = sum(
            2 if together and not members[rows].any() else count_true(rows & ~members)
            for rows, together in zip(systems, coherent, strict=True)
        )
        surprise = ((median(values_m[members]) - prediction.expected_m) / prediction.sigma_m) ** 2
        return float(faults * OUTLIER_COST + min(surprise, _PREDICTION_COST))

    return ClockChange(median(values_m[min(np.unique(agree[sizes > 1], axis=0), key=cost)]), None)
