"""The time of an MSM, also from stations that stamp the messages of one epoch apart."""

from collections.abc import Set

from stationd.gnss.satellites import Constellation
from stationd.gnss.time import (
    BEIDOU_BEHIND_GPS_S,
    GLONASS_AHEAD_OF_UTC_S,
    SECONDS_PER_DAY,
    GpsTime,
    tabulated_leap_seconds,
)

_UNKNOWN_DAY = 7
_REPEATS = 3  # lost messages can make two epochs look like one, but not this often in a row
# Of two that disagree, the one that is stamped further from GPS time is wrong. GLONASS needs the leap seconds.
_DOUBT = {Constellation.BEIDOU: 1, Constellation.GLONASS: 2}
_LARGEST_ERROR_S = 20  # all the leap seconds since 1980


class TimeStamps:
    """Messages joined by the multiple-message bit are of one instant, whatever they are stamped.

    A constellation that is stamped whole seconds from the rest is therefore on a wrong time scale.
    """

    def __init__(self) -> None:
        self.leap_seconds: int | None = None  # as the stream states them
        self._errors_s = dict.fromkeys(Constellation, 0.0)
        self._seen: dict[Constellation, tuple[float, int]] = {}  # the latest error, and how often in a row

    def time(self, constellation: Constellation, field: int, now: GpsTime, continues: bool) -> GpsTime:
        """`continues` says that the message claims to belong to the epoch of `now`."""
        stamped = _stamped_time(constellation, field, now, self.leap_seconds or tabulated_leap_seconds(now))
        if continues and (error_s := stamped - now).is_integer():
            self._learn(constellation, error_s)
        return stamped + -self._errors_s[constellation]

    def corrects(self, constellation: Constellation, joined: Set[Constellation]) -> bool:
        """Whether this one's stamp counts for more than those of the epoch that it joins."""
        return bool(joined) and all(_DOUBT.get(each, 0) > _DOUBT.get(constellation, 0) for each in joined)

    def redated(self, joined: Set[Constellation], now: GpsTime, better: GpsTime) -> GpsTime:
        """The time of an epoch of `joined`, stamped `now`, which a message that `corrects` it puts at `better`."""
        if not (ahead_s := now - better).is_integer():
            return now
        plain = 0 < ahead_s <= _LARGEST_ERROR_S  # a lost message cannot make a later one seem earlier
        learnt = [self._learn(each, self._errors_s[each] + ahead_s, plain) for each in joined]
        return better if all(learnt) else now

    def doubts(self, constellation: Constellation) -> bool:
        """Whether it has just shown an error that is not believed yet."""
        return self._seen.get(constellation, (0.0, 0))[0] != self._errors_s[constellation]

    def _learn(self, constellation: Constellation, error_s: float, plain: bool = False) -> bool:
        last_s, count = self._seen.get(constellation, (0.0, 0))
        count = count + 1 if error_s == last_s else 1
        self._seen[constellation] = (error_s, count)
        # Early firmware stamped BeiDou in GPS time, before the standard settled on BeiDou's own.
        familiar = constellation is Constellation.BEIDOU and error_s == BEIDOU_BEHIND_GPS_S
        if learnt := count >= _REPEATS or plain or familiar or not error_s:
            self._errors_s[constellation] = error_s
        return learnt


def _stamped_time(constellation: Constellation, field: int, now: GpsTime, leap_seconds: int) -> GpsTime:
    if constellation is not Constellation.GLONASS:
        return now.nearest(field / 1000 + constellation.behind_gps_s)
    day, milliseconds = divmod(field, 1 << 27)
    seconds = milliseconds / 1000 - GLONASS_AHEAD_OF_UTC_S + leap_seconds
    if day == _UNKNOWN_DAY:
        return now.nearest(seconds, SECONDS_PER_DAY)
    return now.nearest(day * SECONDS_PER_DAY + seconds)
