"""Has the receiver's time moved as neither its oscillator nor its own resets and steering would move it?"""

import math
import statistics
from collections import deque

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.integrity.evidence import Check, Evidence, Finding
from stationd.integrity.memory import Memory, Subject
from stationd.integrity.report import Exceedance
from stationd.integrity.tracking.measurements import Measurements

_CLOCK = Subject(AlarmKind.CLOCK_JUMP)
_MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS  # receivers reset their clocks by whole ones
_SAMPLE_S = 0.95
_STEERING_M = 25.0  # receivers that steer their clock do it in steps of up to about 50 ns
_WARMING_MPS2 = 0.1  # a crystal's frequency follows its temperature, by up to 0.3 ppb a second
_FREQUENCY_JUMP_MPS = 3.3  # and it jumps by itself, by up to 10 ppb
_WANDERS = 12.0  # of the mean surprise; nearly ten sigmas, as a crystal's tails are heavy
_WANDER_SAMPLES, _FEWEST_SAMPLES = 100, 5
_BEFORE, _AFTER = 5, 10  # samples about a change of frequency
_FAST_S = 2.5  # on slower data, a change of frequency shows as a step
_LATE_SHARE = 1.5  # of the observed interval, which is at most two usual ones
_CLEAR_S = 600.0


class ClockCheck(Check):
    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._rates_mps: deque[float] = deque(maxlen=_BEFORE + _AFTER)
        self._change_m = self._elapsed_s = 0.0
        self._wander_mps, self._samples = 0.0, 0

    def check(self, measured: Measurements) -> Evidence:
        tdcp, interval_s = measured.tdcp, measured.timing.interval_s
        if math.isfinite(tdcp.elapsed_s):
            interval_s = tdcp.elapsed_s
        # A longer interval than usual leaves the oscillator more time to wander.
        on_time = 0 < interval_s <= _LATE_SHARE * max(measured.timing.intervals_s)
        span_s = max(interval_s, 1.0)
        limit_m = max(_STEERING_M + _WARMING_MPS2 * span_s**2, _WANDERS * self._wander_mps * span_s)
        ready = on_time and self._samples >= _FEWEST_SAMPLES
        evidence = Evidence(figures={"clock_limit_m": limit_m if ready else None})
        steps_m = [math.remainder(each, _MILLISECOND_M) for each in (tdcp.reset_m, tdcp.code_clock_m)]
        if tdcp.clock_m is not None and on_time:
            evidence.sound.add(_CLOCK)
            if self._rates_mps:
                steps_m.append(tdcp.clock_m - statistics.median(list(self._rates_mps)[-3:]) * interval_s)
        elif not tdcp.reset_m:
            self._rates_mps.clear()
        evidence.figures["clock_step_m"] = step_m = max(steps_m, key=abs)
        if ready and abs(step_m) > limit_m:
            summary = f"The receiver's time jumped by {step_m:+.0f} m of range ({step_m / SPEED_OF_LIGHT_MPS * 1e9:+.0f} ns)"
            evidence.findings.append(_finding(summary, Exceedance(step_m, limit_m)))
        if _CLOCK in evidence.sound and self._sample(tdcp.clock_m or 0.0, interval_s, limit_m):
            evidence.findings += self._change_of_rate() if interval_s < _FAST_S else []
        return evidence

    def _sample(self, change_m: float, interval_s: float, limit_m: float) -> bool:
        """The clock's rate over a second or more. Returns whether there is a new one."""
        self._change_m, self._elapsed_s = self._change_m + change_m, self._elapsed_s + interval_s
        if self._elapsed_s < _SAMPLE_S:
            return False
        rate_mps = self._change_m / self._elapsed_s
        if self._rates_mps:
            surprise_mps = abs(rate_mps - statistics.median(list(self._rates_mps)[-3:]))
            # A jump is not learnt as the oscillator's habit.
            if self._samples < _FEWEST_SAMPLES or surprise_mps * self._elapsed_s < limit_m:
                self._samples += 1
                self._wander_mps += (surprise_mps - self._wander_mps) / min(self._samples, _WANDER_SAMPLES)
        self._rates_mps.append(rate_mps)
        self._change_m = self._elapsed_s = 0.0
        return True

    def _change_of_rate(self) -> list[Finding]:
        """It must be sudden, which warming is not, and must last, which a step of steering does not."""
        if len(rates_mps := list(self._rates_mps)) < _BEFORE + _AFTER:
            return []
        before, after = rates_mps[:_BEFORE], rates_mps[_BEFORE:]
        level_mps = statistics.median(before[-3:])
        change_mps = min((statistics.median(each) - level_mps for each in (after[:3], after[-5:])), key=abs)
        if abs(change_mps) <= _FREQUENCY_JUMP_MPS:
            return []
        # The wander of the time before it, as the change itself has been counted in since.
        limit_mps = max(_FREQUENCY_JUMP_MPS, _WANDERS * min(self._wander_mps, statistics.pstdev(before)))
        if abs(change_mps) <= limit_mps:
            return []
        summary = f"The receiver's time has begun to run off by {change_mps:+.1f} m of range a second ({change_mps / SPEED_OF_LIGHT_MPS * 6e7:+.1f} microseconds a minute)"
        return [_finding(summary, Exceedance(change_mps, limit_mps, "mps"))]


def _finding(summary: str, exceedance: Exceedance) -> Finding:
    ruled_out = (
        "The receiver's own clock: it has always wandered far less than this",
        "A reset by the receiver: those are whole milliseconds",
        "A satellite: all ranges have moved alike",
    )
    return Finding(
        _CLOCK,
        f"{summary}: false signals, or a failing oscillator",
        exceedance,
        0.0,
        _CLEAR_S,
        ruled_out=ruled_out,
    )
