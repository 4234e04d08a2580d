"""Each satellite's carrier summed over time, across slips and new ephemerides: so that two times can be compared."""

import math
from dataclasses import dataclass

import numpy as np

from stationd.gnss import atmosphere
from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.geodesy import Site
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.tides import tide_enu_m
from stationd.gnss.time import GpsTime
from stationd.integrity.measure.differences import LONGEST_INTERVAL_S, Changes
from stationd.integrity.measure.sky import Sky

# How fast the error of a broadcast orbit and clock wanders, by constellation: 0.27 m in an hour for GPS.
WALK_M2PS = np.array([2e-5, 1e-4, 5e-6, 2e-5, 2e-5])
IONOSPHERE_WALK_M2PS = 3e-5  # vertical, of what the model leaves on one band
_TIDE_S = 10.0  # in which the tide moves the ground by less than a millimetre
_FEWEST_SATELLITES = 4


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Arcs:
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
    correction_m: Floats  # for each of the sky's rows: the tide, and a finer troposphere


class ArcKeeper:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._zenith_m = atmosphere.zenith_troposphere_m(site)
        self._tide_s = 0.0
        self._tide_enu_m: Floats = np.zeros(3)
        self._joined_s, self._lost = -math.inf, False
        self._sums = np.zeros((5, SATELLITE_SLOTS))
        self._direction = np.zeros((SATELLITE_SLOTS, 3))

    def extend(
        self,
        time: GpsTime,
        sky: Sky,
        changes: Changes,
        held: Flags,
        sound: Flags,
        antenna_enu_m: Floats,
    ) -> Arcs:
        if abs(sky.time_s - self._tide_s) > _TIDE_S:
            self._tide_s, self._tide_enu_m = sky.time_s, tide_enu_m(self._site, time)
        sine = np.fmax(sky.direction[:, 2], 0.0)
        correction_m = sky.direction @ self._tide_enu_m
        correction_m += self._zenith_m * (sky.troposphere_mapping - atmosphere.dry_mapping(sine))

        joined, satellite = held & sound, sky.satellite[sky.has_orbit]
        direction = sky.direction.compress(sky.has_orbit, axis=0)
        carrier_m = (
            changes.carrier_m - sky.direction @ changes.movement.enu_m
            if changes.movement
            else changes.carrier_m
        )
        joined_s = joined * changes.interval_s
        sums, directions = self._sums.copy(), self._direction.copy()
        # The changes were measured where the antenna was thought to be.
        turned_m = (sky.direction - directions.take(sky.satellite, axis=0)) @ antenna_enu_m
        added = np.array(
            (
                np.where(joined, carrier_m, 0.0) - turned_m,
                joined_s,
                joined_s * ~changes.dual,
                sky.ephemeris_jump_m,
                correction_m,
            )
        )
        added[:4] += sums[:4].take(sky.satellite, axis=1)
        sums[:, satellite], directions[satellite] = added.compress(sky.has_orbit, axis=1), direction
        self._sums, self._direction = sums, directions
        broken, in_doubt = self._continuity(sky.time_s, joined_s[joined])
        present = np.zeros(SATELLITE_SLOTS, dtype=bool)
        present[sky.satellite] = sound
        return Arcs(
            time_s=sky.time_s,
            broken=broken,
            in_doubt=in_doubt,
            present=present,
            carrier_m=sums[0] + sums[4],
            direction=directions,
            joined_s=sums[1],
            one_band_s=sums[2],
            ephemeris_jumps_m=sums[3],
            correction_m=correction_m,
        )

    def _continuity(self, time_s: float, intervals_s: Floats) -> tuple[bool, bool]:
        since_s = abs(time_s - self._joined_s)
        if len(intervals_s) >= _FEWEST_SATELLITES:
            self._joined_s, self._lost = time_s, False
            return bool(sorted(intervals_s.tolist())[-_FEWEST_SATELLITES] < since_s - 0.01), False
        was_lost, self._lost = self._lost, since_s > LONGEST_INTERVAL_S
        return self._lost and not was_lost, not self._lost
