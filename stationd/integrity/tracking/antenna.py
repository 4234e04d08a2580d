"""The antenna's running position, and its displacement by a jump, by a creep, or while nobody watched."""

import math
from dataclasses import replace

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.gnss.vector import Vector
from stationd.integrity.estimate.information import NormalEquations
from stationd.integrity.report import DETECTABLE_WITHIN_S, Antenna
from stationd.integrity.tracking.arcs import Arcs
from stationd.integrity.tracking.creep import LONGEST_CREEP_S, CreepSum
from stationd.integrity.tracking.displacement import (
    FEWEST_MOVEMENT_DOF,
    SPANS_S,
    Displacement,
    Window,
    WindowNoise,
)
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.position_history import PositionHistory, detectable_unwatched_m
from stationd.integrity.tracking.static_position import StaticPositionFilter

# Of the site's own noise, which is far from Gaussian: a still antenna reaches 5 of them on most days.
_MOVED_SIGMAS = 8.0
_WITHOUT_ONE_SHARE = 0.6  # of that must be left without any one satellite, so that no fault can pose as it
_BEYOND_LIMIT_SIGMAS = 2.5  # so that a sway just under the limit does not pass it by noise
_FOLLOWING_SIGMAS = 3.5  # once it moves, less is needed to believe that it goes on
_FOLLOWING_S = 1200.0  # two of the longest windows, so that a creep is followed from one to the next
_MOVING_S = 30.0  # for so long after a movement, no satellite is blamed
_IN_MOTION_S = 5.0  # since its last movement; in motion, the short windows find one every second or two
_LOST_PATH_M = 1.0  # what an antenna in motion may do while its carriers are broken
_AWAY_SIGMAS = 3.0  # nearer to the surveyed point, the estimate's own error would enter the code test
_ORIGIN_M = np.zeros(3)


class AntennaTracker:
    def __init__(self, history: PositionHistory, noise: dict[float, WindowNoise], limit_m: float) -> None:
        self.antenna: Antenna | None = None
        self._history, self._limit_m = history, limit_m
        self._static = StaticPositionFilter()
        self._windows = [Window(span_s, noise.setdefault(span_s, WindowNoise())) for span_s in SPANS_S]
        self._creep, self._moved_enu_m = CreepSum(), np.zeros(3)
        self._moved_s = self._stirred_s = self._crept_s = -math.inf
        self._day, self._today = 0.0, NormalEquations()
        self._describe()

    @property
    def fixed_enu_m(self) -> Floats:
        return self._position.enu_m if self._away else _ORIGIN_M

    def is_moving(self, time_s: float) -> bool:
        return abs(time_s - self._stirred_s) < _MOVING_S

    def update(self, measured: Measurements, suspect: bool) -> None:
        """Nothing is learnt while the signals are `suspect`."""
        arcs = measured.arcs
        if measured.tdcp.movement:
            self._stirred_s = arcs.time_s
        if arcs.broken or suspect:
            self._static.restart()
            self._history.interrupt()
            in_motion = abs(arcs.time_s - self._moved_s) < _IN_MOTION_S
            self._history.lose_the_path(_LOST_PATH_M if in_motion else 0.0)
        if (day := arcs.time_s // SECONDS_PER_DAY) != self._day:
            self._day, self._today = day, NormalEquations()
            self.antenna = self.antenna and replace(self.antenna, today=self._today.position, today_s=0.0)
        if suspect:
            for window in self._windows:
                window.restart()
            return
        changed = self._follow(measured)
        # After a break, the code must first have been tested, as the signals may now be another antenna's.
        waiting = arcs.broken and self.antenna
        if not waiting and (equations := self._static.update(measured)):
            self._history.add(equations, self._limit_m)
            if (pair := measured.comparison) and (change := pair.lasting_change(arcs.time_s)):
                self._history.corroborate(change, pair.changed_s, self._limit_m)
            self._today, changed = self._today + equations, True
        if changed:
            self._describe()

    def _follow(self, measured: Measurements) -> bool:
        """Takes what a window shows beyond doubt for a real movement."""
        arcs, limit_m = measured.arcs, self._limit_m
        following = self._history.usual is not None and abs(arcs.time_s - self._moved_s) < _FOLLOWING_S
        begun = self._history.usual is not None and abs(arcs.time_s - self._crept_s) < LONGEST_CREEP_S
        unsettled, still = measured.ionosphere_unsettled, not (following or begun)
        for window in self._windows:
            found = window.advance(arcs, self._position, self._moved_enu_m, unsettled, limit_m, still)
            if not found:
                continue
            if not (_is_movement(found, limit_m) or (following and found.least_sigmas > _FOLLOWING_SIGMAS)):
                longest = window is self._windows[-1]
                found = self._creep.add(found, arcs.time_s, window.noise, limit_m, begun) if longest else None
            if found:
                self._move(found, arcs, crept=window is self._windows[-1])
                return True
        return False

    def _move(self, found: Displacement, arcs: Arcs, crept: bool) -> None:
        self._history.move(found.movement, arcs.time_s - found.since_s, self._limit_m)
        self._static.restart()
        noise = self._windows[-1].noise
        noise.horizontal = min(noise.horizontal, self._creep.restart())
        self._crept_s = arcs.time_s if crept else -math.inf
        self._today, self._moved_enu_m = NormalEquations(), self._moved_enu_m + found.movement.enu_m
        self._moved_s = self._stirred_s = arcs.time_s
        for each in self._windows:
            each.forget_since(found.since_s, arcs, self._moved_enu_m)

    def _describe(self) -> None:
        history, limit_m = self._history, self._limit_m
        self._position: Vector = history.position()
        displacement, here = history.displacement(), history.here()
        self.antenna, self._away = None, False
        if displacement or here.watched_s:
            self._away = max(self._position.sigmas) > _AWAY_SIGMAS
            jump, creep = self._windows[0].latest, self._windows[-1].latest
            slow_creep_m = self._creep.detectable_m(limit_m)
            self.antenna = Antenna(
                position=self._position,
                displacement=displacement,
                watched_s=here.watched_s,
                today=self._today.position,
                today_s=self._today.watched_s,
                one_band_inflation=here.one_band_inflation,
                sparse_inflation=here.sparse_inflation,
                detectable_m=lambda: {
                    "jump": _detectable_m(jump, limit_m),
                    "creep": _detectable_m(creep, limit_m),
                    "slow_creep": slow_creep_m,
                    "unwatched": detectable_unwatched_m(here, DETECTABLE_WITHIN_S["unwatched"], limit_m),
                },
            )


def _needed_sigmas(found: Displacement) -> float:
    """More with few degrees of freedom, as the fit then says little of its own noise."""
    return _MOVED_SIGMAS * (1 + 2 / found.fit.dof)


def _is_movement(found: Displacement, limit_m: float) -> bool:
    movement = found.movement
    return (
        found.least_sigmas > _WITHOUT_ONE_SHARE * _needed_sigmas(found)
        and found.fit.dof >= FEWEST_MOVEMENT_DOF
        and max(movement.sigmas) > _needed_sigmas(found)
        and movement.length_m > limit_m + _BEYOND_LIMIT_SIGMAS * movement.length_sigma_m
    )


def _detectable_m(found: Displacement | None, limit_m: float) -> float | None:
    """Horizontally, in the worse direction, and 19 times in 20. The last term allows for the noise
    of the fit, and for its rise as the sky changes."""
    if found is None or found.fit.dof < FEWEST_MOVEMENT_DOF:
        return None
    sigma_m = found.movement.horizontal_sigma_m
    return max(_needed_sigmas(found) * sigma_m, limit_m + _BEYOND_LIMIT_SIGMAS * sigma_m) + 4 * sigma_m
