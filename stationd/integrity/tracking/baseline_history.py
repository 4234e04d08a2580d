"""The baseline from the neighbour's antenna to ours: its usual value, and its present one.

It rests on neither station's coordinates, so new ones do not disturb it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.gnss.vector import Vector
from stationd.integrity.comparison import CONFIRM_S
from stationd.integrity.estimate.information import NormalEquations

CHANGED_SIGMAS = 4.0  # by chance once in 3000 independent tries, were the sigmas not generous already
SAME_STATION_M = 100.0  # a rough fix is nearer than this, and another station further
_SUSPECT_SIGMAS, _SUSPECT_SHARE = 2.5, 0.3  # of the limit: nothing is learnt from a change beyond both
_ELSEWHERE_SIGMAS = 3.0  # less than for an alarm, as a mistake costs only the hours that were gathered
_PART_S = 600.0
_FIRST_S = 900.0  # before that, the baseline rests on the code
_HELD_PARTS = 3  # a slow movement shows within half an hour, and must not have become the usual by then
_UNPROVEN_S = 7200.0  # a movement during a gap shows only when the ambiguities have settled again
_USUAL_S = SECONDS_PER_DAY  # multipath repeats after that; and to go on would follow a slow sinking
_MEMORY_S = 3.0 * SECONDS_PER_DAY
# What no span of data averages out, east, north and up: the mean of the multipath, and what grows with
# the distance, which is the orbits' error and the troposphere's gradients. On one band the ionosphere's
# mean gradient shortens a baseline by about a part in a million.
_FLOOR_M, _FLOOR_RATIO, _ONE_BAND_RATIO = np.array([0.002, 0.002, 0.005]), np.array([1e-7, 1e-7, 2e-7]), 1e-6


@dataclass(eq=False)
class BaselineHistory:
    """The equations are of the true baseline less the one between the two points, in our local frame."""

    own_ecef_m: Ecef | None = None
    neighbour_ecef_m: Ecef | None = None
    stated_ecef_m: Ecef | None = None  # by the neighbour, when the baseline was last as usual
    usual: NormalEquations = field(default_factory=NormalEquations)
    held: list[NormalEquations] = field(default_factory=list)  # on their way into `usual`, oldest first
    present: NormalEquations = field(default_factory=NormalEquations)  # since the last movement
    elsewhere_s: float = 0.0  # the baseline has not fitted `present`, without a break
    changed_s: float = 0.0  # likewise `usual`
    furthest_m: float = 0.0
    unproven_s: float = 0.0  # after a gap, nothing becomes usual for so much longer

    @property
    def distance_m(self) -> float:
        own_m, neighbour_m = self.own_ecef_m, self.neighbour_ecef_m
        return math.dist(own_m, neighbour_m) if own_m and neighbour_m else 0.0

    def count_from(self, own_ecef_m: Ecef, neighbour_ecef_m: Ecef) -> None:
        """Either point may be replaced by a better one. One that is far away is another station."""
        old, new = (self.own_ecef_m, self.neighbour_ecef_m), (own_ecef_m, neighbour_ecef_m)
        self.own_ecef_m, self.neighbour_ecef_m = new
        if old == new:
            return
        moved_m = np.array(new) - np.array(old if all(old) else 0.0)
        if np.linalg.norm(moved_m, axis=1).max() > SAME_STATION_M:
            self.restart()
            return
        shift_m = Site.at(own_ecef_m).to_enu @ (moved_m[0] - moved_m[1])
        self.usual, self.present, *self.held = (
            each.seen_from(shift_m) for each in (self.usual, self.present, *self.held)
        )

    def baseline(self) -> Vector | None:
        if not (present := self.present).watched_s:
            return None
        ratio: Floats = np.hypot(_FLOOR_RATIO, _ONE_BAND_RATIO * present.one_band_s / present.watched_s)
        return present.solved().plus(
            Vector(np.zeros(3), np.diag(_FLOOR_M**2 + (ratio * self.distance_m) ** 2))
        )

    def change(self, now: Vector) -> Vector | None:
        """What no span of data averages out is the same at both times, and cancels."""
        return now.plus(self.usual.solved(), -1.0) if self.usual.watched_s >= _FIRST_S else None

    def add(self, equations: NormalEquations, now: Vector, limit_m: float, jump_m: float = 0.0) -> bool:
        """`now` is the baseline of this minute. Returns whether it has left the one that `equations` assume."""
        change, elapsed_s = self.change(now), equations.watched_s
        if change and is_beyond(change, limit_m):
            self.furthest_m = max(self.furthest_m, change.length_m)
        if change and max(change.sigmas) > _SUSPECT_SIGMAS and change.length_m > _SUSPECT_SHARE * limit_m:
            self.held, self.changed_s = [], self.changed_s + elapsed_s
        else:
            proven = change and change.length_m + CHANGED_SIGMAS * change.sigma_enu_m.max() < limit_m
            self.changed_s, self.unproven_s = 0.0, 0.0 if proven else max(self.unproven_s - elapsed_s, 0.0)
            self._learn(equations)
        apart = now.plus(self.present.solved(), -1.0)
        elsewhere = max(apart.sigmas) > _ELSEWHERE_SIGMAS and apart.length_m > _SUSPECT_SHARE * limit_m
        self.elsewhere_s = (self.elsewhere_s + elapsed_s) * elsewhere
        if self.elsewhere_s >= CONFIRM_S or jump_m > _SUSPECT_SHARE * limit_m:
            self.present, self.held, self.elsewhere_s = NormalEquations(), [], 0.0
            return True
        if not elsewhere:
            total = self.present + equations
            self.present = total.scaled(min(_MEMORY_S / total.watched_s, 1.0))
        return False

    def interrupt(self) -> None:
        """Nobody has watched. What was held is of the usual place, unless that was in question already."""
        if not self.unproven_s:
            self.usual, self.held = sum(self.held, self.usual), []
        self.unproven_s = _UNPROVEN_S * (self.usual.watched_s >= _FIRST_S)

    def restart(self) -> None:
        """The baseline is measured anew, and what is then found is the usual one."""
        self.usual, self.held, self.present = NormalEquations(), [], NormalEquations()
        self.elsewhere_s = self.changed_s = self.furthest_m = self.unproven_s = 0.0
        self.stated_ecef_m = None

    def _learn(self, equations: NormalEquations) -> None:
        if self.usual.watched_s < _FIRST_S:
            self.usual += equations
        elif self.usual.watched_s < _USUAL_S:
            if not self.held or self.held[-1].watched_s >= _PART_S:
                self.held.append(NormalEquations())
            self.held[-1] += equations
            # While little is known, to wait would cost more than a movement's beginning can do harm.
            parts = min(_HELD_PARTS, max(self.usual.watched_s // (2 * _PART_S), 1))
            while len(self.held) > parts and not self.unproven_s:
                self.usual += self.held.pop(0)


def is_beyond(change: Vector, limit_m: float) -> bool:
    """Beyond doubt, and beyond the limit by more than noise along a direction that is poorly known."""
    return max(change.sigmas) > CHANGED_SIGMAS and change.length_m > limit_m + change.length_sigma_m
