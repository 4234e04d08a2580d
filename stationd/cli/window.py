"""The stretch of a recording that `--since` and `--until` ask for."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from stationd.cli import times
from stationd.errors import InputError
from stationd.gnss.records import Epoch, Record
from stationd.gnss.time import iso_utc


class Window:
    def __init__(self, since: str | None, until: str | None) -> None:
        self.open = since is None  # the present epoch is inside
        self._texts = {"--since": since, "--until": until}
        self._bounds(datetime.now(UTC))  # so that a mistyped time is refused before any work

    def through(self, records: Iterable[Record]) -> Iterator[Record]:
        """All up to its end. What comes before its start is checked too, so that the verdicts are the same."""
        since = until = first = last = None
        self.open, reached = not self._texts["--since"], False
        for record in records:
            if isinstance(record, Epoch) and any(self._texts.values()):
                last = record.time.utc(record.leap_seconds)
                if first is None:
                    since, until = self._bounds(first := last)
                    times.check_order(since, until)
                if until and last > until:
                    break
                reached = self.open = self.open or not since or last >= since
            yield record
        if first and last and not reached:
            raise InputError(
                f"no epoch lies between --since and --until: the recording begins at {iso_utc(first)}, and was read up to {iso_utc(last)}"
            )

    def inside(self, records: Iterable[Record]) -> Iterator[Record]:
        """Without the epochs before its start. The ephemerides from that time are still needed."""
        return (each for each in self.through(records) if self.open or not isinstance(each, Epoch))

    def _bounds(self, start: datetime) -> list[datetime | None]:
        return [
            times.moment(option, text, start, forwards=True) if text else None
            for option, text in self._texts.items()
        ]
