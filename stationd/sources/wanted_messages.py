"""The messages that stationd wants of a u-blox, and which of them do not come."""

import math
from dataclasses import dataclass

from stationd.formats.ubx.identities import MESSAGES
from stationd.formats.ubx.version import Version
from stationd.gnss.records import Epoch

OSNMA = "UBX-SEC-OSNMA"
_FIRST_RAWX_PROTOCOL = 15
_RANGES_S = 2.5  # one lost epoch is not yet a restart
_STATUS_S = 5.0
_SUBFRAMES_S = 10.0  # every satellite that is tracked sends one within 6 s
_READABLE_DBHZ = 30.0  # above the strength at which navigation messages begin to be decoded
_LONGEST_WAIT_S = 300.0


@dataclass(slots=True)
class Wanted:
    name: str
    every_epochs: int = 1
    shortest_absence_s: float = _STATUS_S
    refused: bool = False
    absent_s: float = 0.0  # counted in epochs that came without it
    requests: int = 0  # since it last came


def _raw(version: Version | None) -> list[Wanted]:
    suffix = "" if version and version.protocol < _FIRST_RAWX_PROTOCOL else "X"
    return [Wanted(f"UBX-RXM-RAW{suffix}"), Wanted(f"UBX-RXM-SFRB{suffix}", shortest_absence_s=_SUBFRAMES_S)]


def _status(version: Version) -> list[Wanted]:
    if not version.has_keys:
        return [Wanted("UBX-MON-HW"), Wanted("UBX-NAV-STATUS"), Wanted("UBX-MON-TXBUF", 5)]
    return [Wanted("UBX-MON-RF"), Wanted("UBX-SEC-SIG"), Wanted("UBX-NAV-STATUS"), Wanted("UBX-MON-COMMS", 5)]


class WantedMessages:
    """What arrives is the proof of a set-up. An acknowledgement is only a promise."""

    def __init__(self, now_s: float) -> None:
        self.ranges, self.subframes = _raw(None)
        self.optional: list[Wanted] = []
        self.ranges_s = -math.inf  # when they last came
        self._version: Version | None = None
        self._asked_s = now_s

    @property
    def all(self) -> list[Wanted]:
        return [self.ranges, self.subframes, *self.optional]

    def choose(self, version: Version) -> None:
        if version != self._version:
            self._version, self.optional = version, _status(version)
            self.ranges, self.subframes = _raw(version)

    def want_osnma(self, wanted: bool) -> None:
        present = [each for each in self.optional if each.name == OSNMA]
        self.optional = [each for each in self.optional if each.name != OSNMA]
        self.optional += (present or [Wanted(OSNMA)]) if wanted else []

    def on_frame(self, identity: bytes, now_s: float, interval_s: float) -> None:
        if identity in (MESSAGES["UBX-RXM-RAWX"], MESSAGES["UBX-RXM-RAW"]):
            self.ranges_s, self.ranges.requests = now_s, 0
            for each in self.optional:
                each.absent_s += interval_s
        elif identity in (MESSAGES["UBX-RXM-SFRBX"], MESSAGES["UBX-RXM-SFRB"]):
            self.subframes.absent_s, self.subframes.requests = 0.0, 0
        for each in self.optional:
            if MESSAGES[each.name] == identity:
                each.absent_s, each.requests = 0.0, 0

    def on_epoch(self, epoch: Epoch, interval_s: float) -> None:
        """Subframes are due only while a satellite is strong enough to be read."""
        if (epoch.cn0_dbhz >= _READABLE_DBHZ).any():
            self.subframes.absent_s += interval_s

    def asked(self, now_s: float, interval_s: float) -> None:
        self._asked_s = now_s
        for each in self._absent(now_s, interval_s, 1):
            each.requests += 1

    def wait_s(self, now_s: float, interval_s: float, observed: bool) -> float:
        """Until something is to be asked for again. Each request in vain doubles it, unless the station is blind."""
        waits_s = (
            [self.ranges_limit_s(interval_s) - (now_s - self.ranges_s)]
            if self.has_ranges(now_s, interval_s)
            else []
        )
        for each in self._absent(now_s, interval_s, 1):
            patient = observed or each.refused or each is not self.ranges
            pause_s = min(_RANGES_S * 2 ** min(each.requests, 10), _LONGEST_WAIT_S) if patient else _RANGES_S
            waits_s.append(self._asked_s + pause_s - now_s if each.requests else 0.0)
        return min(waits_s)

    def missing(self, now_s: float, interval_s: float) -> list[Wanted]:
        """Of those beside the ranges: absent for long enough to have been asked for again."""
        absent = self._absent(now_s, interval_s, 2)
        return (
            [each for each in absent if each is not self.ranges] if self.has_ranges(now_s, interval_s) else []
        )

    def has_ranges(self, now_s: float, interval_s: float) -> bool:
        return now_s - self.ranges_s < self.ranges_limit_s(interval_s)

    @staticmethod
    def ranges_limit_s(interval_s: float) -> float:
        return max(_RANGES_S, 1.5 * interval_s)

    def _absent(self, now_s: float, interval_s: float, limits: int) -> list[Wanted]:
        return ([] if self.has_ranges(now_s, interval_s) else [self.ranges]) + [
            each
            for each in (self.subframes, *(each for each in self.optional if not each.refused))
            if each.absent_s > limits * max(each.shortest_absence_s, 3 * each.every_epochs * interval_s)
        ]
