"""Jumps of the antenna. They add up, so the alarm is latched until it has come back."""

import math

import numpy as np

from stationd.alarms.confirmation import Suspicion
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.memory import Memory
from stationd.integrity.wording import east_north_up

_MOVED_M = 0.10
_RETURNED_M = 0.07
_SETTLING_S = 30.0  # while the antenna moves, no satellite is blamed
_FEWEST_SPARE = 3


class AntennaCheck(Check):
    def __init__(self) -> None:
        self.displacement_enu_m = np.zeros(3)
        self._moved_at_s = -math.inf

    def check(self, measured: Measurements) -> Evidence:
        time_s, confirm_s = measured.sky.time_s, measured.settings.confirm_s
        was_away = self.displacement_enu_m.any()
        if movement := measured.changes.movement:
            self._moved_at_s = time_s
            if was_away or movement.dof >= _FEWEST_SPARE:
                self.displacement_enu_m = self.displacement_enu_m + movement.enu_m
        evidence = Evidence(antenna_moving=abs(time_s - self._moved_at_s) < _SETTLING_S)
        distance_m = math.hypot(*self.displacement_enu_m.tolist())
        if distance_m < (_RETURNED_M if was_away else _MOVED_M):
            self.displacement_enu_m = np.zeros(3)
        else:
            summary = f"The antenna has moved {distance_m:.2f} m: {east_north_up(self.displacement_enu_m, 2)}"
            evidence.suspicions[Cause(AlarmKind.ANTENNA_MOVED)] = Suspicion(summary, confirm_s, confirm_s)
        return evidence

    def accept(self) -> None:
        self.displacement_enu_m = np.zeros(3)

    def remember(self, memory: Memory) -> None:
        east_m, north_m, up_m = self.displacement_enu_m.tolist()
        memory.displacement_enu_m = (east_m, north_m, up_m)

    def recall(self, memory: Memory) -> None:
        self.displacement_enu_m = np.array(memory.displacement_enu_m)
