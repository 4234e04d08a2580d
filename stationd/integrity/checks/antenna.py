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
from stationd.integrity.estimate.information import NormalEquations
from stationd.integrity.estimate.residual_test import LINEAR_WITHIN_M
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.memory import Memory
from stationd.integrity.report import Antenna
from stationd.integrity.tracking.displacement import SPANS_S, Displacement, Window
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.position_history import PositionHistory
from stationd.integrity.tracking.static_position import StaticPositionFilter
from stationd.integrity.wording import east_north_up

# Of the site's own noise, which is far from Gaussian: a still antenna reaches 5 of them on most days.
_MOVED_SIGMAS = 8.0
_WITHOUT_ONE_SHARE = 0.6  # of that must be left without any one satellite, so that no fault can pose as it
_BEYOND_LIMIT_SIGMAS = 2.5  # so that a sway just under the limit does not pass it by noise
_FEWEST_DOF = 3  # satellites beyond the four unknowns: with fewer, two slips could pose as a movement
_FOLLOWING_SIGMAS = 3.5  # once it moves, less is needed to believe that it goes on
_FOLLOWING_S = 1200.0  # two of the longest windows, so that a creep is followed from one to the next
_MOVING_S = 30.0  # for so long after a movement, no satellite is blamed
_IN_MOTION_S = 5.0  # since its last movement; in motion, the short windows find one every second or two
_LOST_PATH_M = 1.0  # what an antenna in motion may do while its carriers are broken
_UNWATCHED_S = 7200.0  # the wait after an outage for which the status states its sensitivity


class AntennaCheck(Check):
    def __init__(self) -> None:
        self._history = PositionHistory()
        self._static = StaticPositionFilter()
        self._windows = [Window(span_s) for span_s in SPANS_S]
        self._moved_enu_m = np.zeros(3)
        self._moved_s = self._stirred_s = -math.inf
        self._position = self._history.position()
        self._antenna: Antenna | None = None
        self._stale = True
        self._day, self._today = 0.0, NormalEquations()

    def check(self, measured: Measurements) -> Evidence:
        arcs, limit_m = measured.arcs, measured.mounting.movement_limit_m
        if measured.tdcp.movement:
            self._stirred_s = arcs.time_s
        if arcs.broken:
            self._static.restart()
            self._history.interrupt()
            in_motion = abs(arcs.time_s - self._moved_s) < _IN_MOTION_S
            self._history.lose_the_path(_LOST_PATH_M if in_motion else 0.0)
        if (day := arcs.time_s // SECONDS_PER_DAY) != self._day:
            self._day, self._today = day, NormalEquations()
            self._antenna = self._antenna and replace(self._antenna, today=None, today_s=0.0)
        self._follow(measured)
        apparent_m = measured.previous.apparent_enu_m
        near = apparent_m is None or math.hypot(*apparent_m.tolist()) < LINEAR_WITHIN_M
        if near and (equations := self._static.update(measured, arcs.present[measured.prefit.satellite])):
            self._history.add(equations, limit_m)
            self._today += equations
            self._stale = True
        if self._stale:
            self._position, self._stale = self._history.position(), False
            self._antenna = self._describe(limit_m)
        evidence = Evidence(
            antenna=self._antenna,
            antenna_moving=abs(arcs.time_s - self._stirred_s) < _MOVING_S,
            figures={"movement_limit_m": limit_m},
        )
        if self._antenna and (moved := self._antenna.displacement):
            summary = f"The antenna has moved {moved.length_m:.2f} m: {east_north_up(moved.enu_m, 2)}"
            confirm_s = measured.settings.confirm_s
            evidence.suspicions[Cause(AlarmKind.ANTENNA_MOVED)] = Suspicion(
                summary,
                confirm_s,
                confirm_s,
                ruled_out=_ruled_out(moved, limit_m, followed=self._history.path is not None),
            )
        return evidence

    def accept(self) -> None:
        self._history.accept()
        self._moved_s, self._stale = -math.inf, True

    def remember(self, memory: Memory) -> None:
        memory.position_history = copy.deepcopy(self._history)
        memory.window_noise = {window.span_s: copy.copy(window.noise) for window in self._windows}

    def recall(self, memory: Memory) -> None:
        self._history, self._stale = memory.position_history, True
        self._position = self._history.position()
        for window in self._windows:
            window.noise = memory.window_noise.get(window.span_s, window.noise)

    def _follow(self, measured: Measurements) -> None:
        """Takes what a window shows beyond doubt for a real movement."""
        arcs, limit_m = measured.arcs, measured.mounting.movement_limit_m
        following = self._history.usual is not None and abs(arcs.time_s - self._moved_s) < _FOLLOWING_S
        unsettled = measured.previous.ionosphere_unsettled
        for window in self._windows:
            displacement = window.advance(
                arcs, self._position, self._moved_enu_m, unsettled, limit_m, still=not following
            )
            if not (
                displacement
                and (
                    _is_movement(displacement, limit_m)
                    or (following and displacement.least_sigmas > _FOLLOWING_SIGMAS)
                )
            ):
                continue
            self._history.move(displacement.movement, arcs.time_s - displacement.since_s, limit_m)
            self._static.restart()
            self._today = NormalEquations()
            self._moved_enu_m = self._moved_enu_m + displacement.movement.enu_m
            self._position = Vector(
                self._position.enu_m + displacement.movement.enu_m, self._position.covariance_m2
            )
            self._moved_s = self._stirred_s = arcs.time_s
            self._stale = True
            for each in self._windows:
                each.forget_since(displacement.since_s, arcs, self._moved_enu_m)
            return

    def _describe(self, limit_m: float) -> Antenna | None:
        moved, here = self._history.displacement(), self._history.here()
        if moved is None and not here.watched_s:
            return None
        jump_m, *_, creep_m = (_detectable_m(window.latest, limit_m) for window in self._windows)
        return Antenna(
            position=self._position,
            displacement=moved,
            watched_s=here.watched_s,
            today=self._today.position() if self._today.watched_s else None,
            today_s=self._today.watched_s,
            one_band_inflation=here.one_band_inflation,
            sparse_inflation=here.sparse_inflation,
            detectable_jump_m=jump_m,
            detectable_creep_m=creep_m,
            detectable_unwatched_m=self._history.detectable_m(_UNWATCHED_S, limit_m),
        )


def _ruled_out(moved: Vector, limit_m: float, followed: bool) -> tuple[str, ...]:
    return (
        f"Noise or sway: the movement is {max(moved.sigmas):.0f} times its own sigma, and the limit is {limit_m:g} m",
        "A faulty satellite: the movement still shows with any one satellite left out"
        if followed
        else "A faulty satellite: excluded ones have no part in the estimate",
        "Wrong coordinates: the antenna is compared with its own earlier place",
    )


def _needed_sigmas(displacement: Displacement) -> float:
    """More when few satellites are to spare, as the fit then says little of its own noise."""
    return _MOVED_SIGMAS * (1 + 2 / displacement.dof)


def _is_movement(displacement: Displacement, limit_m: float) -> bool:
    movement = displacement.movement
    return (
        displacement.least_sigmas > _WITHOUT_ONE_SHARE * _needed_sigmas(displacement)
        and displacement.dof >= _FEWEST_DOF
        and max(movement.sigmas) > _needed_sigmas(displacement)
        and movement.length_m > limit_m + _BEYOND_LIMIT_SIGMAS * movement.length_sigma_m
    )


def _detectable_m(displacement: Displacement | None, limit_m: float) -> float | None:
    """Horizontally, in the worse direction."""
    if displacement is None or displacement.dof < _FEWEST_DOF:
        return None
    sigma_m = float(displacement.movement.sigma_enu_m[:2].max())
    return max(_needed_sigmas(displacement) * sigma_m, limit_m + _BEYOND_LIMIT_SIGMAS * sigma_m)
