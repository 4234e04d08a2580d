"""Has the antenna left its own usual place: by a jump, a creep, or while nobody watched?"""

import copy
import math
from dataclasses import replace

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.gnss.vector import Vector
from stationd.integrity.antenna.fixing import Fixer
from stationd.integrity.antenna.whereabouts import Whereabouts
from stationd.integrity.antenna.windows import SPANS_S, Shift, Window
from stationd.integrity.estimate.information import Information
from stationd.integrity.estimate.residual_test import LINEAR_WITHIN_M
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.memory import Memory
from stationd.integrity.report import Antenna
from stationd.integrity.wording import east_north_up

# Of the site's own noise, which is far from Gaussian: a still antenna reaches 5 of them on most days.
_MOVED_SIGMAS = 8.0
_WITHOUT_ONE_SHARE = 0.6  # of that must be left without any one satellite, so that no fault can pose as it
_BEYOND_LIMIT_SIGMAS = 2.5  # so that a sway just under the limit does not pass it by noise
_FEWEST_SPARE = 3  # satellites beyond the four unknowns: with fewer, two slips could pose as a movement
_FOLLOWING_SIGMAS = 3.5  # once it moves, less is needed to believe that it goes on
_FOLLOWING_S = 1200.0  # two of the longest windows, so that a creep is followed from one to the next
_MOVING_S = 30.0  # for so long after a movement, no satellite is blamed
_IN_MOTION_S = 5.0  # since its last movement; in motion, the short windows find one every second or two
_LOST_PATH_M = 1.0  # what an antenna in motion may do while its carriers are broken
_UNWATCHED_S = 7200.0  # the wait after an outage for which the status states its sensitivity


class AntennaCheck(Check):
    def __init__(self) -> None:
        self._whereabouts = Whereabouts()
        self._fixer = Fixer()
        self._windows = [Window(span_s) for span_s in SPANS_S]
        self._moved_enu_m = np.zeros(3)
        self._moved_s = self._stirred_s = -math.inf
        self._position = self._whereabouts.position()
        self._antenna: Antenna | None = None
        self._stale = True
        self._day, self._today = 0.0, Information()

    def check(self, measured: Measurements) -> Evidence:
        arcs, limit_m = measured.arcs, measured.mounting.movement_limit_m
        if measured.changes.movement:
            self._stirred_s = arcs.time_s
        if arcs.broken:
            self._fixer.restart()
            self._whereabouts.interrupt()
            in_motion = abs(arcs.time_s - self._moved_s) < _IN_MOTION_S
            self._whereabouts.lose_the_path(_LOST_PATH_M if in_motion else 0.0)
        if (day := arcs.time_s // SECONDS_PER_DAY) != self._day:
            self._day, self._today = day, Information()
            self._antenna = self._antenna and replace(self._antenna, today=None, today_s=0.0)
        self._follow(measured)
        apparent_m = measured.standing.apparent_enu_m
        near = apparent_m is None or math.hypot(*apparent_m.tolist()) < LINEAR_WITHIN_M
        if near and (information := self._fixer.update(measured, arcs.present[measured.sky.satellite])):
            self._whereabouts.add(information, limit_m)
            self._today += information
            self._stale = True
        if self._stale:
            self._position, self._stale = self._whereabouts.position(), False
            self._antenna = self._describe(limit_m)
        evidence = Evidence(
            antenna=self._antenna,
            antenna_moving=abs(arcs.time_s - self._stirred_s) < _MOVING_S,
            figures={"movement_limit_m": limit_m},
        )
        if self._antenna and (displacement := self._antenna.displacement):
            summary = (
                f"The antenna has moved {displacement.length_m:.2f} m: {east_north_up(displacement.enu_m, 2)}"
            )
            confirm_s = measured.settings.confirm_s
            evidence.suspicions[Cause(AlarmKind.ANTENNA_MOVED)] = Suspicion(
                summary,
                confirm_s,
                confirm_s,
                ruled_out=_ruled_out(displacement, limit_m, followed=self._whereabouts.path is not None),
            )
        return evidence

    def accept(self) -> None:
        self._whereabouts.accept()
        self._moved_s, self._stale = -math.inf, True

    def remember(self, memory: Memory) -> None:
        memory.whereabouts = copy.deepcopy(self._whereabouts)
        memory.window_noise = {window.span_s: copy.copy(window.noise) for window in self._windows}

    def recall(self, memory: Memory) -> None:
        self._whereabouts, self._stale = memory.whereabouts, True
        self._position = self._whereabouts.position()
        for window in self._windows:
            window.noise = memory.window_noise.get(window.span_s, window.noise)

    def _follow(self, measured: Measurements) -> None:
        """Takes what a window shows beyond doubt for a real movement."""
        arcs, limit_m = measured.arcs, measured.mounting.movement_limit_m
        following = self._whereabouts.home is not None and abs(arcs.time_s - self._moved_s) < _FOLLOWING_S
        unsettled = measured.standing.ionosphere_unsettled
        for window in self._windows:
            shift = window.advance(
                arcs, self._position, self._moved_enu_m, unsettled, limit_m, still=not following
            )
            if not (
                shift
                and (_is_movement(shift, limit_m) or (following and shift.least_sigmas > _FOLLOWING_SIGMAS))
            ):
                continue
            self._whereabouts.move(shift.movement, arcs.time_s - shift.since_s, limit_m)
            self._fixer.restart()
            self._today = Information()
            self._moved_enu_m = self._moved_enu_m + shift.movement.enu_m
            self._position = Vector(self._position.enu_m + shift.movement.enu_m, self._position.covariance_m2)
            self._moved_s = self._stirred_s = arcs.time_s
            self._stale = True
            for each in self._windows:
                each.forget_since(shift.since_s, arcs, self._moved_enu_m)
            return

    def _describe(self, limit_m: float) -> Antenna | None:
        displacement, here = self._whereabouts.displacement(), self._whereabouts.here()
        if displacement is None and not here.watched_s:
            return None
        jump_m, *_, creep_m = (_detectable_m(window.latest, limit_m) for window in self._windows)
        return Antenna(
            position=self._position,
            displacement=displacement,
            watched_s=here.watched_s,
            today=self._today.position() if self._today.watched_s else None,
            today_s=self._today.watched_s,
            one_band_caution=here.one_band_caution,
            sparse_caution=here.sparse_caution,
            detectable_jump_m=jump_m,
            detectable_creep_m=creep_m,
            detectable_unwatched_m=self._whereabouts.detectable_m(_UNWATCHED_S, limit_m),
        )


def _ruled_out(displacement: Vector, limit_m: float, followed: bool) -> tuple[str, ...]:
    return (
        f"Noise or sway: the movement is {max(displacement.sigmas):.0f} times its own sigma, and the limit is {limit_m:g} m",
        "A faulty satellite: the movement still shows with any one satellite left out"
        if followed
        else "A faulty satellite: excluded ones have no part in the estimate",
        "Wrong coordinates: the antenna is compared with its own earlier place",
    )


def _needed_sigmas(shift: Shift) -> float:
    """More when few satellites are to spare, as the fit then says little of its own noise."""
    return _MOVED_SIGMAS * (1 + 2 / shift.spare)


def _is_movement(shift: Shift, limit_m: float) -> bool:
    movement = shift.movement
    return (
        shift.least_sigmas > _WITHOUT_ONE_SHARE * _needed_sigmas(shift)
        and shift.spare >= _FEWEST_SPARE
        and max(movement.sigmas) > _needed_sigmas(shift)
        and movement.length_m > limit_m + _BEYOND_LIMIT_SIGMAS * movement.length_sigma_m
    )


def _detectable_m(shift: Shift | None, limit_m: float) -> float | None:
    """Horizontally, in the worse direction."""
    if shift is None or shift.spare < _FEWEST_SPARE:
        return None
    sigma_m = float(shift.movement.sigma_enu_m[:2].max())
    return max(_needed_sigmas(shift) * sigma_m, limit_m + _BEYOND_LIMIT_SIGMAS * sigma_m)
