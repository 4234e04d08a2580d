"""A source that sends something else than UBX or RTCM 3: what it is, and what to do about it there."""

from stationd.formats import foreign
from stationd.formats.ntrip.address import SCHEMES

_KEPT_BYTES = 16_384  # a few of the longest messages of any maker
_ADDRESSES = {foreign.GPSD: "gpsd://host:port", foreign.CASTER: "ntrip://user:password@host:port/MOUNT"}
_CURES = {
    "file": "convert it to RINEX for `stationd replay`",
    **dict.fromkeys(SCHEMES, "choose a mount point with RTCM 3 MSM"),
}
_SWITCH_ON = (
    "switch on RTCM 3 in the receiver, with MSM4 or MSM7 and the ephemerides 1019, 1020, 1042 and 1046"
)


class ForeignStream:
    def __init__(self, name: str, scheme: str) -> None:
        self.problem: str | None = None  # it stands until ranges come
        self._name, self._scheme = name, scheme
        self._data, self._fresh = b"", False

    def feed(self, data: bytes) -> None:
        self._data, self._fresh = (self._data + data)[-_KEPT_BYTES:], True

    def clear(self) -> None:
        self.problem, self._data, self._fresh = None, b"", False

    def look(self) -> None:
        found, self._fresh = foreign.recognise(self._data) if self._fresh else None, False
        if found in _ADDRESSES:
            if self._scheme == "tcp":
                self.problem = f"{self._name} is {found}: write the source as {_ADDRESSES[found]}"
        elif found:
            cure = _CURES.get(self._scheme, _SWITCH_ON)
            self.problem = f"{self._name} sends {found}, which stationd does not read: {cure}"
