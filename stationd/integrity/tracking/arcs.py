"""Each satellite's carrier summed over time, across slips and new ephemerides: so that two times can be compared."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.tdcp import LONGEST_INTERVAL_S, Tdcp

# How fast the error of a broadcast orbit and clock wanders, by constellation: 0.27 m in an hour for GPS.
WALK_M2PS = np.array([2e-5, 1e-4, 5e-6, 2e-5, 2e-5])
IONOSPHERE_WALK_M2PS = 3e-5  # vertical, of what the model leaves on one band
FEWEST_CARRIERS = 4  # a movement and a clock are four unknowns


class Arcs(NamedTuple):
    """By satellite slot. An epoch that a satellite missed is bridged as if the antenna had stood still."""

    time_s: float
    broken: bool  # the carriers do not reach back to their last epoch, so a movement could have gone unseen
    in_doubt: bool  # too few carriers joined, but the next epoch may yet reach back over this one
    present: Flags  # and sound
    carrier_m: Floats  # at the surveyed point, without clock and tide, up to a constant
    direction: Floats
    joined_s: Floats  # the time that the sum truly covers
    one_band_s: Floats  # and how much of that has the ionosphere in it
    ephemeris_jumps_m: Floats


class ArcTracker:
    def __init__(self) -> None:
        self._joined_s, self._lost = -math.inf, False
        self._sums = np.zeros((5, SATELLITE_SLOTS))
        self._direction = np.zeros((SATELLITE_SLOTS, 3))

    def extend(
        self, prefit: Prefit, tdcp: Tdcp, continuous: Flags, sound: Flags, antenna_enu_m: Floats
    ) -> Arcs:
        joined, satellite = continuous & sound, prefit.satellite[prefit.has_orbit]
        direction = prefit.direction.compress(prefit.has_orbit, axis=0)
        joined_s = joined * tdcp.interval_s
        sums, directions = self._sums.copy(), self._direction.copy()
        # The changes were measured where the antenna was thought to be.
        turned_m = (prefit.direction - directions.take(prefit.satellite, axis=0)).dot(antenna_enu_m)
        added = np.array(
            (
                np.where(joined, tdcp.with_movement_m(prefit), 0.0) - turned_m,
                joined_s,
                joined_s * ~tdcp.dual,
                prefit.ephemeris_jump_m,
                prefit.tide_and_mapping_m,
            )
        )
        added[:4] += sums[:4].take(prefit.satellite, axis=1)
        sums[:, satellite], directions[satellite] = added.compress(prefit.has_orbit, axis=1), direction
        self._sums, self._direction = sums, directions
        broken, in_doubt = self._continuity(prefit.time_s, joined_s[joined])
        present = np.zeros(SATELLITE_SLOTS, dtype=bool)
        present[prefit.satellite] = sound
        return Arcs(
            time_s=prefit.time_s,
            broken=broken,
            in_doubt=in_doubt,
            present=present,
            carrier_m=sums[0] + sums[4],
            direction=directions,
            joined_s=sums[1],
            one_band_s=sums[2],
            ephemeris_jumps_m=sums[3],
        )

    def _continuity(self, time_s: float, intervals_s: Floats) -> tuple[bool, bool]:
        since_s = abs(time_s - self._joined_s)
        if len(intervals_s) >= FEWEST_CARRIERS:
            self._joined_s, self._lost = time_s, False
            return bool(sorted(intervals_s.tolist())[-FEWEST_CARRIERS] < since_s - 0.01), False
        was_lost, self._lost = self._lost, since_s > LONGEST_INTERVAL_S
        return self._lost and not was_lost, not self._lost
