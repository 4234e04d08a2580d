"""Alarms about the link itself. No epoch can time these, so the caller supplies the clock."""

from collections import deque

from stationd.integrity.alarms import AlarmBook, AlarmKind, Cause, Moment

_SILENT, _ERRORS = Cause(AlarmKind.RECEIVER_SILENT), Cause(AlarmKind.LINK_ERRORS)
_SILENCE_S = 8.0
_SILENT_INTERVALS = 2.5
_LONGEST_INTERVAL_S = 30.0
_WINDOW_S = 30.0
_DAMAGED_SHARE = 0.02
_FEWEST_DAMAGED = 5
_SATURATED_RATIO = 0.9
_BITS_PER_BYTE = 10


class LinkWatch:
    def __init__(self, book: AlarmBook, now_s: float) -> None:
        self.missed_epochs_total = 0
        self.utilisation_ratio: float | None = None
        self.epoch_at_s: float | None = None
        self._book = book
        self._started_s = now_s
        self._gnss_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=5)
        self._window: deque[tuple[float, int, int, int]] = deque()

    @property
    def interval_s(self) -> float:
        return min(self._intervals_s, default=1.0)

    def on_epoch(self, now_s: float, gnss_s: float) -> None:
        elapsed_s, self._gnss_s, self.epoch_at_s = gnss_s - self._gnss_s, gnss_s, now_s
        if 0.01 < elapsed_s <= _LONGEST_INTERVAL_S + 1:
            self._intervals_s.append(elapsed_s)
            self.missed_epochs_total += round(elapsed_s / self.interval_s) - 1

    def silent(self, now_s: float) -> bool:
        return now_s - (self.epoch_at_s or self._started_s) > max(
            _SILENCE_S, _SILENT_INTERVALS * self.interval_s
        )

    def check(
        self,
        now_s: float,
        moment: Moment,
        totals: tuple[int, int, int],
        baud: int | None,
        problem: str | None,
    ) -> None:
        """`totals` are the bytes, sound frames and damaged frames so far."""
        self._window.append((now_s, *totals))
        while now_s - self._window[0][0] > _WINDOW_S:
            self._window.popleft()
        span_s, size, frames, damaged = (
            new - old for new, old in zip(self._window[-1], self._window[0], strict=True)
        )
        self.utilisation_ratio = size * _BITS_PER_BYTE / span_s / baud if baud and span_s > 5 else None
        if self.silent(now_s):
            recent = next(entry for entry in self._window if now_s - entry[0] < _SILENCE_S / 2)
            if totals[1] > recent[2]:
                why = "messages arrive, but no UBX-RXM-RAWX or RTCM MSM with a known time"
            elif totals[0] > recent[1]:
                why = "only noise arrives: is the baud rate right?"
            else:
                why = "nothing arrives"
            self._book.fire(_SILENT, moment, f"No observations: {problem or why}")
            return
        if self.epoch_at_s is not None:
            self._book.resolve(_SILENT, moment, "Observations arrive again")
        if (self.utilisation_ratio or 0) > _SATURATED_RATIO:
            self._book.fire(
                _ERRORS, moment, f"{baud} baud is too low for this much data: raise it in the receiver"
            )
        elif damaged >= max(_FEWEST_DAMAGED, _DAMAGED_SHARE * frames):
            suspects = "a low baud rate, a bad cable, or another program (gpsd, str2str) reading the port"
            self._book.fire(
                _ERRORS, moment, f"{damaged:.0f} of {damaged + frames:.0f} frames are damaged: {suspects}"
            )
        elif damaged <= _DAMAGED_SHARE / 4 * frames and span_s > _WINDOW_S / 2:
            self._book.resolve(_ERRORS, moment, "The link is sound again")
