"""Has GNSS time run backwards? Replayed signals do that, and so does a confused receiver."""

import math

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.time import SECONDS_PER_WEEK
from stationd.integrity.evidence import Check, Evidence, Finding
from stationd.integrity.memory import Memory, Subject
from stationd.integrity.report import Exceedance
from stationd.integrity.tracking.measurements import Measurements

_SMALLEST_JUMP_S = 1.0  # a receiver that sets its clock moves it by less
_WHOLE_WEEKS_S = 600.0  # a jump that is this near to whole weeks may only correct the date


class TimeCheck(Check):
    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._week_confirmed = False

    def check(self, measured: Measurements) -> Evidence:
        back_s = measured.timing.went_back_s
        self._week_confirmed |= measured.previous.monitored
        # RTCM has no week. Until ranges have borne it out, the one taken from the host's date is a guess.
        whole_weeks = abs(math.remainder(back_s, SECONDS_PER_WEEK)) < _WHOLE_WEEKS_S < back_s
        if back_s <= _SMALLEST_JUMP_S or (whole_weeks and not self._week_confirmed):
            return Evidence()
        summary = f"GNSS time jumped back by {back_s:.0f} s: replayed signals, or a confused receiver"
        exceedance, clear_s = Exceedance(back_s, _SMALLEST_JUMP_S, "s"), 2 * measured.settings.confirm_s
        return Evidence(findings=[Finding(Subject(AlarmKind.SPOOFING), summary, exceedance, 0.0, clear_s)])
