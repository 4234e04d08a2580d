"""The book of open alarms."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from stationd.alarms.alarm import Alarm, Cause, Moment
from stationd.alarms.invocation import PLAIN
from stationd.alarms.kinds import AlarmKind, Severity
from stationd.alarms.wording import duration_words

_FLAPPING_FIRINGS = 3  # twice may be chance; after the third, each further page would be for nothing
_FLAPPING_WINDOW = timedelta(minutes=30)
_FLAPPING_HOLD = timedelta(minutes=5)


class AlarmBook:
    """The open alarms. Firing an open cause again at the same severity, or resolving a closed one, does nothing."""

    def __init__(self, station: str) -> None:
        self._station = station
        self.severities: Mapping[AlarmKind, Severity] = {}  # the owner's, in place of a kind's own
        self.invocation = PLAIN
        self._open: dict[Cause, Alarm] = {}
        self._changes: list[Alarm] = []
        self._fired: dict[Cause, list[datetime]] = {}
        self._held_since: dict[Cause, datetime] = {}

    @property
    def open(self) -> tuple[Alarm, ...]:
        return tuple(self._open.values())

    def __contains__(self, cause: Cause) -> bool:
        return cause in self._open

    def fire(self, cause: Cause, moment: Moment, summary: str, ruled_out: tuple[str, ...] = ()) -> None:
        self._held_since.pop(cause, None)
        severity = self.severities.get(cause.kind, cause.kind.policy.severity)
        if not (earlier := self._open.get(cause)):
            self._fired[cause] = [*self._fired.get(cause, [])[1 - _FLAPPING_FIRINGS :], moment.utc]
        elif earlier.severity is severity or earlier.moment.utc == moment.utc:
            return
        else:  # the severity is part of an alert's identity, and decides who hears of it
            self._close(
                cause, moment, f"The cause remains, and a new alarm of severity {severity} takes over"
            )
        # Derived, not random, so that a replay names the alarm as the live run did.
        identity = (self._station, cause.kind, cause.satellite, cause.constellation, moment.utc.isoformat())
        alarm = Alarm(
            id=hashlib.sha256("|".join(map(str, identity)).encode()).hexdigest()[:16],
            station=self._station,
            cause=cause,
            firing=True,
            severity=severity,
            moment=moment,
            summary=summary,
            advice=self.invocation.spell(cause.kind.policy.advice),
            ruled_out=ruled_out,
        )
        self._open[cause] = alarm
        self._changes.append(alarm)

    def resolve(self, cause: Cause, moment: Moment, ending: str | None = None) -> None:
        """A flapping alarm stays open until its resolution has been asked for, unopposed, for a while."""
        fired = self._fired.get(cause, [])
        flapping = len(fired) == _FLAPPING_FIRINGS and abs(fired[-1] - fired[0]) < _FLAPPING_WINDOW
        if (
            flapping
            and cause in self._open
            and abs(moment.utc - self._held_since.setdefault(cause, moment.utc)) < _FLAPPING_HOLD
        ):
            return
        self._close(cause, moment, ending)

    def _close(self, cause: Cause, moment: Moment, ending: str | None) -> None:
        if alarm := self._open.pop(cause, None):
            duration_s = moment.since_s(alarm.moment)
            ending = ending or cause.kind.policy.ending.format(cause.satellite or cause.constellation)
            summary = f"{ending}. The alarm lasted {duration_words(duration_s)}"
            self._changes.append(
                replace(alarm, firing=False, moment=moment, summary=summary, duration_s=duration_s)
            )

    def restate(self, cause: Cause, summary: str) -> None:
        """An open alarm follows an estimate as it settles. Nobody is told again."""
        if (alarm := self._open.get(cause)) and alarm.summary != summary:
            self._open[cause] = replace(alarm, summary=summary)

    def reopen(self, alarm: Alarm) -> None:
        """Take over an alarm from before a restart, without announcing it again."""
        self._open[alarm.cause] = replace(alarm, advice=self.invocation.spell(alarm.cause.kind.policy.advice))

    def take_changes(self) -> list[Alarm]:
        changes, self._changes = self._changes, []
        return changes
