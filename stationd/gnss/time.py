"""GPS time as a type of its own, and its relation to UTC."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

SECONDS_PER_DAY = 86_400
SECONDS_PER_WEEK = 604_800
BEIDOU_BEHIND_GPS_S = 14
BEIDOU_FIRST_GPS_WEEK = 1356
GALILEO_FIRST_GPS_WEEK = 1024
GLONASS_AHEAD_OF_UTC_S = 3 * 3600

_NANOSECONDS = 1_000_000_000
_WEEK_NANOSECONDS = SECONDS_PER_WEEK * _NANOSECONDS
_ORIGIN = datetime(1980, 1, 6, tzinfo=UTC)


@dataclass(frozen=True, order=True, slots=True)
class GpsTime:
    """Nanoseconds since 1980-01-06. Subtracting two gives seconds; adding seconds gives a time."""

    nanoseconds: int

    @classmethod
    def from_week(cls, week: int, tow_s: float) -> GpsTime:
        return cls(week * _WEEK_NANOSECONDS + round(tow_s * _NANOSECONDS))

    @classmethod
    def from_calendar(
        cls, year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0
    ) -> GpsTime:
        """From a date on the GPS time scale, which has no leap seconds."""
        elapsed = datetime(year, month, day, hour, minute, tzinfo=UTC) - _ORIGIN
        return cls((elapsed.days * SECONDS_PER_DAY + elapsed.seconds) * _NANOSECONDS) + second

    @classmethod
    def from_utc(cls, moment: datetime) -> GpsTime:
        reading = cls((moment - _ORIGIN) // timedelta(microseconds=1) * 1000)
        return reading + tabulated_leap_seconds(reading)

    @property
    def week(self) -> int:
        return self.nanoseconds // _WEEK_NANOSECONDS

    @property
    def tow_s(self) -> float:
        return self.nanoseconds % _WEEK_NANOSECONDS / _NANOSECONDS

    @property
    def seconds(self) -> float:
        """Since the origin, to a quarter of a microsecond: good for ages, too coarse for orbits."""
        return self.nanoseconds / _NANOSECONDS

    def rounded(self, step_nanoseconds: int) -> GpsTime:
        return GpsTime((self.nanoseconds + step_nanoseconds // 2) // step_nanoseconds * step_nanoseconds)

    def nearest(self, phase_s: float, period_s: int = SECONDS_PER_WEEK) -> GpsTime:
        """The time nearest this one that lies `phase_s` into a week, or into another period."""
        period = period_s * _NANOSECONDS
        ahead = (round(phase_s * _NANOSECONDS) - self.nanoseconds + period // 2) % period - period // 2
        return GpsTime(self.nanoseconds + ahead)

    def utc(self, leap_seconds: int | None = None) -> datetime:
        if leap_seconds is None:
            leap_seconds = tabulated_leap_seconds(self)
        return _ORIGIN + timedelta(seconds=-leap_seconds, microseconds=(self.nanoseconds + 500) // 1000)

    def __add__(self, seconds: float) -> GpsTime:
        return GpsTime(self.nanoseconds + round(seconds * _NANOSECONDS))

    def __sub__(self, earlier: GpsTime) -> float:
        return (self.nanoseconds - earlier.nanoseconds) / _NANOSECONDS


def tabulated_leap_seconds(time: GpsTime) -> int:
    """GPS minus UTC from pynmeagps's table, for data that does not carry the figure itself."""
    return _leap_seconds_on(time.nanoseconds // (SECONDS_PER_DAY * _NANOSECONDS))


@lru_cache(maxsize=8)
def _leap_seconds_on(day: int) -> int:
    from pynmeagps import leapsecond  # on demand: `stationd status` needs no table

    return int(leapsecond(_ORIGIN + timedelta(days=day)))


def iso_utc(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
