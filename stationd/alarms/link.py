"""Alarms about the link itself. No epoch can time these, so the caller supplies the clock."""

from collections import deque
from typing import NamedTuple

from stationd.alarms.alarm import Cause, Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind

ACQUIRING_S = 120.0  # a whole ephemeris takes up to a minute to arrive, and a cold receiver longer
BITS_PER_BYTE = 10  # with the start and stop bits
_SILENT, _ERRORS = Cause(AlarmKind.RECEIVER_SILENT), Cause(AlarmKind.LINK_ERRORS)
_SILENCE_S = 8.0  # longer than a receiver takes to restart, and still within ten seconds
_SILENT_INTERVALS = 2.5  # one lost epoch is not yet a silence
_SHORTEST_INTERVAL_S = 0.01
_LONGEST_INTERVAL_S = 31.0  # reference stations log every 30 s at the slowest
_WINDOW_S = 30.0  # one round of the navigation messages, so that their bursts average out
_RECENT_S = 3.5  # a few epochs; what arrived within this names the cause of a silence
_CALM_PAUSE_S, _ALERT_PAUSE_S = 2.0, 0.5
_DAMAGED_SHARE = 0.02  # a sound cable damages none
_FEWEST_DAMAGED = 5  # plugging a cable in breaks a frame or two
_SATURATED_RATIO = 0.9  # the bursts of ephemerides then no longer fit
_BUSY_RATIO = 0.75  # the same over the recent seconds, where one epoch more or less counts for much
_IMPOSSIBLE_RATIO = 1.2  # a line that carries this much is not limited by its baud rate


class Line(NamedTuple):
    """A serial line whose baud rate may limit it."""

    baud: int
    physical: bool  # False for a pty, which is limited only when it relays a real line


class Totals(NamedTuple):
    size_bytes: int
    frames: int
    damaged_frames: int
    untimed_epochs: int


class _Sample(NamedTuple):
    time_s: float
    totals: Totals
    missed_epochs: int


class LinkWatch:
    def __init__(self, book: AlarmBook, now_s: float) -> None:
        self.missed_epochs_total = 0
        self.utilisation_ratio: float | None = None
        self.epoch_at_s: float | None = None
        self.silence_cause = "nothing arrives"  # should the link be silent
        self.expected_interval_s = 1.0  # until two epochs have shown it
        self._book = book
        self._started_s = now_s
        self.gnss_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=5)
        self._window: deque[_Sample] = deque()

    @property
    def interval_s(self) -> float:
        return min(self._intervals_s, default=self.expected_interval_s)

    @property
    def silence_limit_s(self) -> float:
        return max(_SILENCE_S, _SILENT_INTERVALS * self.interval_s)

    def on_epoch(self, now_s: float, gnss_s: float) -> None:
        elapsed_s, self.gnss_s = gnss_s - self.gnss_s, gnss_s
        if elapsed_s:  # the same epoch again is no sign of life
            self.epoch_at_s = now_s
        if _SHORTEST_INTERVAL_S < elapsed_s <= _LONGEST_INTERVAL_S:
            self._intervals_s.append(elapsed_s)
            self.missed_epochs_total += round(elapsed_s / self.interval_s) - 1

    def silent(self, now_s: float) -> bool:
        return now_s - (self.epoch_at_s or self._started_s) > self.silence_limit_s

    def pause_s(self, now_s: float) -> float:
        """Until the next `check`. Waking costs power, so it is short only when a silence draws near."""
        left_s = self.silence_limit_s - (now_s - self.epoch_at_s) if self.epoch_at_s else 0.0
        return _CALM_PAUSE_S if left_s > _CALM_PAUSE_S + _RECENT_S else _ALERT_PAUSE_S

    def check(
        self, now_s: float, moment: Moment, totals: Totals, line: Line | None, problem: str | None
    ) -> None:
        """`problem` is what the source itself knows to be wrong."""
        self._window.append(_Sample(now_s, totals, self.missed_epochs_total))
        while now_s - self._window[0].time_s > _WINDOW_S:
            self._window.popleft()
        overload = self._overload(line)
        self.silence_cause = "; ".join(filter(None, (self._what_arrives(), problem, overload)))
        if self.silent(now_s):
            booting = self.epoch_at_s is None and now_s - self._started_s < ACQUIRING_S
            if not (booting and self._added(_SILENCE_S)[1].untimed_epochs):  # as after every power cut
                self._book.fire(_SILENT, moment, f"No observations: {self.silence_cause}")
            return
        if self.epoch_at_s is not None:
            self._book.resolve(_SILENT, moment)
        span_s, (_, frames, damaged, _) = self._added()
        # Damage strikes the long range messages most, and they are few among the frames.
        lost = min(damaged, self._missed_in_window())
        costly = lost >= max(_FEWEST_DAMAGED, _DAMAGED_SHARE * span_s / self.interval_s)
        if overload:
            self._book.fire(_ERRORS, moment, overload)
        elif costly or damaged >= max(_FEWEST_DAMAGED, _DAMAGED_SHARE * frames):
            suspects = "a low baud rate, a bad cable, or another program (gpsd, str2str) reading the port"
            summary = f"{damaged} of {damaged + frames} frames are damaged: {problem or suspects}"
            self._book.fire(_ERRORS, moment, summary)
        elif damaged <= _DAMAGED_SHARE / 4 * frames and lost <= 1 and span_s > _WINDOW_S / 2:
            self._book.resolve(_ERRORS, moment)

    def _added(self, within_s: float = _WINDOW_S) -> tuple[float, Totals]:
        """What has come lately, and over how long."""
        latest = self._window[-1]
        earlier = next(each for each in self._window if latest.time_s - each.time_s <= within_s)
        added = (new - old for new, old in zip(latest.totals, earlier.totals, strict=True))
        return latest.time_s - earlier.time_s, Totals(*added)

    def _missed_in_window(self) -> int:
        return self.missed_epochs_total - self._window[0].missed_epochs

    def _overload(self, line: Line | None) -> str | None:
        (span_s, added), (recent_s, recent) = self._added(), self._added(_RECENT_S)
        self.utilisation_ratio = None
        if line is None or span_s < 2 * _RECENT_S or not recent_s:
            return None
        capacity_bytes_per_s = line.baud / BITS_PER_BYTE
        if (ratio := added.size_bytes / span_s / capacity_bytes_per_s) > _IMPOSSIBLE_RATIO:
            return None
        self.utilisation_ratio = ratio
        # One burst from a buffer fills the window too, but does not last.
        lasting = recent.size_bytes / recent_s / capacity_bytes_per_s > _BUSY_RATIO
        limited = line.physical or self._missed_in_window()
        if ratio > _SATURATED_RATIO and lasting and limited and added.frames:
            return f"{line.baud} baud is too low for this much data: raise it in the receiver"
        return None

    def _what_arrives(self) -> str:
        _, added = self._added(_RECENT_S)
        if added.untimed_epochs:
            return "the receiver is acquiring, and does not know the time yet"
        if added.frames:
            return "messages arrive, but no UBX-RXM-RAWX or RTCM MSM with a new time"
        return "only noise arrives: is the baud rate right?" if added.size_bytes else "nothing arrives"
