"""The rate of the receiver's clock and how it wanders, and so how the clock should change next."""

import statistics
from collections import deque
from typing import NamedTuple

_SAMPLE_S = 0.95
_STEERING_M = 25.0  # receivers that steer their clock do it in steps of up to about 50 ns
_WARMING_MPS2 = 0.1  # a crystal's frequency follows its temperature, by up to 0.3 ppb a second
_STEADIEST_M = 0.1  # a crystal keeps to its rate no better than this for a second
WANDERS = 12.0  # of the mean surprise; nearly ten sigmas, as a crystal's tails are heavy
_WANDER_SAMPLES, _FEWEST_SAMPLES = 100, 5
KEPT_SAMPLES = 15


class ClockPrediction(NamedTuple):
    """The clock's change at its recent rate."""

    expected_m: float
    sigma_m: float  # how well that has lately foretold it
    limit_m: float = 0.0  # a larger surprise is no doing of its oscillator or its steering
    settled: bool = False  # enough has been seen to know that limit
    current: bool = False  # the rate is from just now, with no gap since


class ClockRate:
    def __init__(self) -> None:
        self.wander_mps = self._rate_mps = 0.0
        self._rates_mps: deque[float] = deque(maxlen=KEPT_SAMPLES)
        self._change_m = self._elapsed_s = 0.0
        self._samples = 0

    def predict(self, interval_s: float) -> ClockPrediction:
        span_s = max(interval_s, 1.0)
        return ClockPrediction(
            self._rate_mps * interval_s,
            self.wander_mps * interval_s + _STEADIEST_M,
            max(_STEERING_M + _WARMING_MPS2 * span_s**2, WANDERS * self.wander_mps * span_s),
            self._samples >= _FEWEST_SAMPLES,
            bool(self._rates_mps),
        )

    def interrupt(self) -> None:
        self._rates_mps.clear()

    def add(self, change_m: float, interval_s: float, limit_m: float) -> list[float]:
        """Each sample is the rate over a second or more. Returns the latest ones if there is a new one, oldest first."""
        self._change_m, self._elapsed_s = self._change_m + change_m, self._elapsed_s + interval_s
        if self._elapsed_s < _SAMPLE_S:
            return []
        rate_mps = self._change_m / self._elapsed_s
        surprise_mps = abs(rate_mps - self._rate_mps)
        # A jump is not learnt as the oscillator's habit.
        if self._rates_mps and (self._samples < _FEWEST_SAMPLES or surprise_mps * self._elapsed_s < limit_m):
            self._samples += 1
            self.wander_mps += (surprise_mps - self.wander_mps) / min(self._samples, _WANDER_SAMPLES)
        self._rates_mps.append(rate_mps)
        rates_mps, self._change_m, self._elapsed_s = list(self._rates_mps), 0.0, 0.0
        self._rate_mps = statistics.median(rates_mps[-3:])
        return rates_mps
