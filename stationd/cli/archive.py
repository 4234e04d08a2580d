"""What `replay`, `survey` and `rinex` read: the files that are named, or a stretch of a station's archive."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from stationd.cli import times
from stationd.cli.messages import note
from stationd.cli.station import Station, find_station
from stationd.cli.window import Window
from stationd.config.settings import ARCHIVE_SUFFIX
from stationd.errors import InputError
from stationd.gnss.records import Epoch
from stationd.gnss.time import GpsTime, iso_utc
from stationd.outputs.terminal import time_words
from stationd.sources.files import Replay

_LEAD = timedelta(minutes=15)  # read before the start, for the ephemerides and for the checks to settle
_SAME_CLOCK = timedelta(days=1)  # within this, the archive names its files by the host's date


class Input(NamedTuple):
    station: Station
    files: tuple[Path, ...]
    window: Window


def choose_input(
    files: Sequence[Path],
    since: str | None,
    until: str | None,
    date: GpsTime | None,
    config_path: Path | None,
    name: str | None,
    overrides: Sequence[str],
) -> Input:
    """Files are read with the settings that are given, and with no others."""
    window = Window(since, until)
    if files:
        station = find_station(config_path, name, overrides) if name else Station(config_path, overrides)
        return Input(station, tuple(files), window)
    if not (since or until):
        raise InputError("name the FILES, or a time in the station's archive, such as --since 24h")
    station = find_station(config_path, name, overrides)
    archive = _Archive(station, date)
    now = archive.now()
    start = times.moment("--since", since, now, forwards=False) if since else None
    # 03:30 is the first such time after the start, but 2h is that long ago.
    after_start = start is not None and until is not None and times.duration_s(until.strip()) is None
    end = (
        times.moment("--until", until, start if start and after_start else now, after_start)
        if until
        else None
    )
    times.check_order(start, end)
    chosen = archive.between(start, end)
    note(f"Reading {len(chosen)} file{'s' * (len(chosen) > 1)} of {chosen[0].parent}")
    return Input(station, chosen, Window(*(each.isoformat() if each else None for each in (start, end))))


class _Archive:
    """Files are chosen by the times in them, as alarms are dated so. Their names may follow a wrong host clock."""

    def __init__(self, station: Station, date: GpsTime | None) -> None:
        self._date, self._protocol = date, station.settings.receiver.protocol
        folder, self._paths = station.directory / "archive", []
        try:
            self._paths = sorted(each for each in folder.iterdir() if each.name.endswith(ARCHIVE_SUFFIX))
        except FileNotFoundError:
            pass
        except OSError as error:
            raise station.unreadable("the archive", error) from None
        if not self._paths and station.settings.storage.archive:
            raise InputError(f"{folder} is empty: the daemon adds to it once a minute while it runs")
        if not self._paths:
            raise InputError(
                f"this station keeps no archive: set archive = true under [storage], run"
                f" `{station.invocation.command('reload')}`, and let it record"
            )

    def now(self) -> datetime:
        """The archive's end, if its data has another date than the host, as the simulator's has."""
        path, first = next(self._starts())
        if hour := re.match(r"\d{8}T\d\d", path.name):
            with suppress(ValueError):
                if abs(datetime.strptime(hour[0], "%Y%m%dT%H").replace(tzinfo=UTC) - first) < _SAME_CLOCK:
                    return max(datetime.now(UTC), first)
        return deque(self._times(path), maxlen=1)[0]

    def between(self, since: datetime | None, until: datetime | None) -> tuple[Path, ...]:
        chosen, earliest = [], None
        for path, earliest in self._starts():
            if not until or earliest <= until:
                chosen.append(path)
            if since and earliest <= since - _LEAD:
                break
        if not chosen and earliest:
            raise InputError(f"the archive begins at {time_words(iso_utc(earliest))}, after --until")
        if since and earliest and earliest > since:
            note(f"The archive begins only at {time_words(iso_utc(earliest))}")
        # Those without an epoch of their own may hold ephemerides, or the rest of a message.
        return tuple(each for each in self._paths if chosen[-1] <= each <= chosen[0])

    def _starts(self) -> Iterator[tuple[Path, datetime]]:
        """Newest first."""
        found = False
        for path in reversed(self._paths):
            if first := next(self._times(path), None):
                found = True
                yield path, first
        if not found:
            raise InputError(
                f"{self._paths[0].parent} holds no dated observations; for RTCM without ephemerides, use --date"
            )

    def _times(self, path: Path) -> Iterator[datetime]:
        with suppress(InputError):  # it holds no epoch
            for record in Replay([path], self._date, self._protocol):
                if isinstance(record, Epoch):
                    yield record.time.utc(record.leap_seconds)
