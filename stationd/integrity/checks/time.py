"""GNSS time that runs backwards: replayed signals, or a confused receiver."""

import math

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.time import SECONDS_PER_WEEK
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.tracking.measurements import Measurements

_SMALLEST_JUMP_S = 1.0  # a receiver that sets its clock moves it by less
_REPEAT_S = 600.0  # a second jump within this long is the same attack, and is watched for as long


class TimeCheck(Check):
    def __init__(self) -> None:
        self._since_s = math.inf  # observed since the last jump
        self._suspicion: Suspicion | None = None
        self._confirmed = False

    def check(self, measured: Measurements) -> Evidence:
        timing = measured.timing
        self._since_s += timing.interval_s
        self._confirmed |= measured.previous.monitored
        # RTCM has no week. Until ranges have borne it out, the one taken from the host's date is a guess.
        redated = (
            not self._confirmed
            and abs(math.remainder(timing.went_back_s, SECONDS_PER_WEEK)) < _REPEAT_S < timing.went_back_s
        )
        if timing.went_back_s > _SMALLEST_JUMP_S and not redated:
            summary = f"GNSS time jumped back by {timing.went_back_s:.0f} s: replayed signals, or a confused receiver"
            clear_s = _REPEAT_S if self._since_s < _REPEAT_S else 2 * measured.settings.confirm_s
            self._suspicion, self._since_s = Suspicion(summary, 0.0, clear_s), 0.0
        elif measured.previous.monitored or self._since_s > _REPEAT_S:
            self._suspicion = None  # only ranges that fit the new time can speak for it
        return Evidence(suspicions={Cause(AlarmKind.SPOOFING): self._suspicion} if self._suspicion else {})
