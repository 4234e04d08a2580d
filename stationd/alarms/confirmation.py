"""Turns suspicions into alarms: an alarm needs confirmation, and its end needs a quiet period."""

from dataclasses import dataclass

from stationd.alarms.alarm import Cause, Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind

# The daemon's own, on the host's clock.
_LINK_KINDS = (
    AlarmKind.RECEIVER_SILENT,
    AlarmKind.LINK_ERRORS,
    AlarmKind.CORRECTIONS_FAILING,
    AlarmKind.OUTPUT_FAILING,
    AlarmKind.INTERNAL_ERROR,
)
_ALWAYS_OBSERVABLE = (
    *(AlarmKind.UNMONITORED, AlarmKind.EPHEMERIS_MISSING, AlarmKind.ANTENNA_FAULT),
    *(AlarmKind.JAMMING, AlarmKind.SPOOFING),
)
_SETTLING_KINDS = (AlarmKind.ANTENNA_MOVED, AlarmKind.POSITION_OFFSET, AlarmKind.POSITION_MISMATCH)
_TOLERANCE_S = 0.03  # epochs are not whole seconds apart
_FORGIVEN_GAP_S = 2.0  # a suspicion that flickers is still one suspicion
_TAKEN_OVER_CLEAR_S = 30.0  # after a restart, the checks need this long to find a lasting cause again


@dataclass(frozen=True, slots=True)
class Suspicion:
    """Becomes an alarm once it has lasted `confirm_s`, and ends `clear_s` after it was last seen."""

    summary: str
    confirm_s: float | None  # None: enough to keep an alarm open, but not to open one
    clear_s: float
    ending: str | None = None  # what to say at its end, if not its kind's usual words
    ruled_out: tuple[str, ...] = ()  # other explanations, each with why it does not hold


Suspicions = dict[Cause, Suspicion]


def merged(first: Suspicions, second: Suspicions) -> Suspicions:
    """Of two about one cause, the first counts unless only the second could open an alarm."""
    weak = {cause for cause, each in first.items() if each.confirm_s is None}
    return first | {
        cause: each
        for cause, each in second.items()
        if cause not in first or (cause in weak and each.confirm_s is not None)
    }


class Confirmation:
    """Counts observed time only, so that a gap in the data neither confirms nor clears anything."""

    def __init__(self, book: AlarmBook) -> None:
        self._book = book
        self._lasted_s: dict[Cause, float] = {}
        self._quiet_s: dict[Cause, float] = {}
        self._clear_s: dict[Cause, float] = {}
        self._endings: dict[Cause, str | None] = {}

    def update(self, suspicions: Suspicions, moment: Moment, interval_s: float, monitored: bool) -> None:
        book = self._book
        live = {
            cause: each for cause, each in suspicions.items() if each.confirm_s is not None or cause in book
        }
        for cause, suspicion in live.items():
            self._lasted_s[cause] = self._lasted_s[cause] + interval_s if cause in self._lasted_s else 0.0
            self._quiet_s[cause], self._clear_s[cause] = 0.0, suspicion.clear_s
            due = self._lasted_s[cause] >= (suspicion.confirm_s or 0.0) - _TOLERANCE_S
            self._endings[cause] = suspicion.ending
            if due and not self._superseded(cause):
                book.fire(cause, moment, suspicion.summary, suspicion.ruled_out)
            if cause.kind in _SETTLING_KINDS:
                book.restate(cause, suspicion.summary)
        for cause in dict.fromkeys((*self._lasted_s, *(alarm.cause for alarm in book.open))):
            if self._superseded(cause):
                book.resolve(cause, moment, f"The anomaly of {cause.satellite} is now a satellite_fault")
            unobservable = cause in book and not monitored and cause.kind not in _ALWAYS_OBSERVABLE
            if not (cause in live or cause.kind in _LINK_KINDS or unobservable):
                self._quieten(cause, moment, interval_s)

    def _quieten(self, cause: Cause, moment: Moment, interval_s: float) -> None:
        quiet_s = self._quiet_s[cause] = self._quiet_s.get(cause, 0.0) + interval_s
        clear_s = self._clear_s.get(
            cause, 0.0 if cause.kind is AlarmKind.UNMONITORED else _TAKEN_OVER_CLEAR_S
        )
        if quiet_s > (clear_s if cause in self._book else _FORGIVEN_GAP_S):
            self._book.resolve(cause, moment, self._endings.get(cause))
            for table in (self._lasted_s, self._quiet_s, self._clear_s):
                table.pop(cause, None)

    def _superseded(self, cause: Cause) -> bool:
        return (
            cause.kind is AlarmKind.RANGE_ANOMALY
            and Cause(AlarmKind.SATELLITE_FAULT, cause.satellite) in self._book
        )
