"""Trials of movements of the antenna, added to the ranges along their lines of sight."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import EpochReport
from stationd.simulation.trials import FAULT_KINDS, directions_of

_GOLDEN_ANGLE_RAD = math.pi * (3 - math.sqrt(5))  # spreads any number of turns evenly round the compass


def compass(turn: int, distance_m: float) -> Ecef:
    """East, north and up, in another horizontal direction for each turn."""
    return (
        distance_m * math.sin(turn * _GOLDEN_ANGLE_RAD),
        distance_m * math.cos(turn * _GOLDEN_ANGLE_RAD),
        0.0,
    )


@dataclass(frozen=True)
class Motion:
    name: str
    window_s: float
    distance_m: float
    speed_mps: float = math.inf
    vertical: bool = False
    outage_s: float = 0.0  # it happens while this much data is missing
    sway_period_s: float | None = None  # to and fro, by the distance either way

    def plan(self, onset: Epoch, latest: EpochReport, turn: int) -> "MovementTrial":
        towards = (0.0, 0.0, (-1.0) ** turn) if self.vertical else compass(turn, 1.0)
        return MovementTrial(self, onset, np.array(towards))

    def travelled_m(self, elapsed_s: float) -> float:
        if self.sway_period_s:
            return self.distance_m * math.sin(math.tau * elapsed_s / self.sway_period_s)
        return min(self.distance_m, self.speed_mps * (elapsed_s + 1e-6))


@dataclass
class MovementTrial:
    scenario: Motion
    onset: Epoch
    towards_enu: Floats
    alarm_after_s: float | None = None  # from the onset, or from the end of the outage
    error_m: float | None = None  # of the displacement shown at the trial's end
    wrong_alarms: int = 0
    ended: bool = False  # the alarm, though the antenna stayed away

    def advance(self, twin: Monitor, clean: EpochReport) -> bool:
        elapsed_s = max(clean.epoch.time - self.onset.time, 0.0) - self.scenario.outage_s
        if elapsed_s < 0:
            return True
        moved_enu_m = self.towards_enu * self.scenario.travelled_m(elapsed_s)
        report = twin.process(displaced(clean, moved_enu_m))
        shown = report and report.antenna and report.antenna.displacement
        self.error_m = math.dist(shown.enu_m, moved_enu_m) if shown else None
        for alarm in twin.alarms.take_changes():
            if alarm.firing and alarm.cause.kind is AlarmKind.ANTENNA_MOVED and self.alarm_after_s is None:
                self.alarm_after_s = elapsed_s
            elif not alarm.firing and alarm.cause.kind is AlarmKind.ANTENNA_MOVED:
                self.ended = True
            elif alarm.firing and alarm.cause.kind in FAULT_KINDS:
                self.wrong_alarms += all(alarm.cause != other.cause for other in clean.open_alarms)
        return elapsed_s + self.scenario.outage_s < self.scenario.window_s


def displaced(clean: EpochReport, moved_enu_m: Floats) -> Epoch:
    """The report's epoch, as an antenna this far away would have measured it."""
    shift_m = -directions_of(clean, clean.epoch) @ moved_enu_m
    return replace(
        clean.epoch, code_m=clean.epoch.code_m + shift_m, carrier_m=clean.epoch.carrier_m + shift_m
    )
