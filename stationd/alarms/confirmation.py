"""Turns suspicions into alarms: an alarm needs confirmation, and its end needs a quiet period."""

from dataclasses import dataclass

from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind, Cause, Moment

_LINK_KINDS = (AlarmKind.RECEIVER_SILENT, AlarmKind.LINK_ERRORS)  # the daemon's, on the host's clock
_ALWAYS_OBSERVABLE = (
    *(AlarmKind.UNMONITORED, AlarmKind.EPHEMERIS_MISSING, AlarmKind.ANTENNA_FAULT),
    *(AlarmKind.JAMMING, AlarmKind.SPOOFING),
)
_STATION_IN_DOUBT = (AlarmKind.SPOOFING, AlarmKind.UNRESOLVED_FAULT, AlarmKind.ANTENNA_MOVED)
_TOLERANCE_S = 0.03  # epochs are not whole seconds apart
_FORGIVEN_GAP_S = 2.0  # a suspicion that flickers is still one suspicion
_TAKEN_OVER_CLEAR_S = 30.0


@dataclass(frozen=True, slots=True)
class Suspicion:
    """Becomes an alarm once it has lasted `confirm_s`, and ends `clear_s` after it was last seen."""

    summary: str
    confirm_s: float
    clear_s: float


Suspicions = dict[Cause, Suspicion]


class Confirmation:
    """Counts observed time only, so that a gap in the data neither confirms nor clears anything."""

    def __init__(self, book: AlarmBook) -> None:
        self._book = book
        self._lasted_s: dict[Cause, float] = {}
        self._quiet_s: dict[Cause, float] = {}
        self._clear_s: dict[Cause, float] = {}

    def update(self, suspicions: Suspicions, moment: Moment, interval_s: float, monitored: bool) -> None:
        book = self._book
        for cause, suspicion in suspicions.items():
            self._lasted_s[cause] = self._lasted_s[cause] + interval_s if cause in self._lasted_s else 0.0
            self._quiet_s[cause], self._clear_s[cause] = 0.0, suspicion.clear_s
            if self._lasted_s[cause] >= suspicion.confirm_s - _TOLERANCE_S and not self._covered(cause):
                book.fire(cause, moment, suspicion.summary)
        for cause in dict.fromkeys((*self._lasted_s, *(alarm.cause for alarm in book.open))):
            if cause.kind is AlarmKind.RANGE_ANOMALY and self._covered(cause):
                book.resolve(cause, moment, f"The anomaly of {cause.satellite} is now a satellite_fault")
            if cause in suspicions or cause.kind in _LINK_KINDS:
                continue
            if cause in book and not monitored and cause.kind not in _ALWAYS_OBSERVABLE:
                continue
            quiet_s = self._quiet_s[cause] = self._quiet_s.get(cause, 0.0) + interval_s
            usual_s = 0.0 if cause.kind is AlarmKind.UNMONITORED else _TAKEN_OVER_CLEAR_S
            if quiet_s > (self._clear_s.get(cause, usual_s) if cause in book else _FORGIVEN_GAP_S):
                subject = cause.satellite or cause.constellation or "The station"
                book.resolve(cause, moment, f"{subject} has shown no {cause.kind.value} for {quiet_s:.0f} s")
                for table in (self._lasted_s, self._quiet_s, self._clear_s):
                    table.pop(cause, None)

    def _covered(self, cause: Cause) -> bool:
        """One alarm for each cause: another that is open says the same."""
        if cause.kind is AlarmKind.RANGE_ANOMALY:
            return Cause(AlarmKind.SATELLITE_FAULT, cause.satellite) in self._book
        if cause.kind is AlarmKind.SATELLITE_FAULT:
            return any(Cause(kind) in self._book for kind in _STATION_IN_DOUBT)
        return cause.kind is AlarmKind.POSITION_MISMATCH and Cause(AlarmKind.ANTENNA_MOVED) in self._book
