"""The interval between a stream's epochs, and what a longer step between two of them means."""

from collections import deque

_SHORTEST_S = 0.009  # 100 Hz, less the jitter of the receiver's clock
_LONGEST_S = 750.0  # so that a long pause after the very first epoch cannot pass for the interval
_OUTAGE_S = 8.0  # longer than a receiver takes to restart, and a rover coasts through less
_OUTAGE_INTERVALS = 2.5  # one lost epoch is not yet an outage


class EpochInterval:
    """The shortest step that is common lately: lost epochs make only longer ones."""

    def __init__(self, expected_s: float = 1.0, longest_s: float = _LONGEST_S, steps: int = 5) -> None:
        """A step over `longest_s` is only a gap. More `steps` resist losses better, and follow a new rate later."""
        self.expected_s = expected_s  # until two epochs have shown it
        self.measured_s: float | None = None
        self.step_s = 0.0  # up to the latest epoch; 0 for the first, and when time has gone back
        self._longest_s, self._steps_s = longest_s, deque[float](maxlen=steps)
        self._time_s: float | None = None

    def advance(self, time_s: float) -> None:
        self.step_s = 0.0 if self._time_s is None else max(time_s - self._time_s, 0.0)
        self._time_s = time_s
        if _SHORTEST_S < self.step_s <= self._longest_s:
            self._steps_s.append(self.step_s)
            self.measured_s = sorted(self._steps_s)[len(self._steps_s) // 8]

    @property
    def seconds(self) -> float:
        return self.measured_s or self.expected_s

    @property
    def outage_s(self) -> float:
        """A longer pause is an outage."""
        return max(_OUTAGE_S, _OUTAGE_INTERVALS * self.seconds)

    @property
    def after_outage(self) -> bool:
        return self.step_s > self.outage_s

    @property
    def covered_s(self) -> float:
        """The latest epoch stands for the time since the one before, or for one interval after an outage."""
        return self.seconds if self.after_outage else self.step_s

    @property
    def missed_epochs(self) -> int:
        """Just before the latest."""
        return max(round(self.step_s / self.seconds) - 1, 0)
