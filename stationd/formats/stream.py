"""A receiver's byte stream to records, whether it speaks UBX or RTCM 3."""

from collections.abc import Callable

from stationd.formats.framer import Frame, Framer, Protocol
from stationd.formats.rtcm.decoder import RtcmDecoder
from stationd.formats.ubx.decoder import UbxDecoder
from stationd.gnss.records import Epoch, Record
from stationd.gnss.time import GpsTime

_PROBATION_EPOCHS = 3


class StreamDecoder:
    """A base sends its own RTCM beside its raw data. The raw data then counts, and the RTCM is passed over."""

    def __init__(
        self,
        protocol: str = "auto",
        date: GpsTime | None = None,
        today: GpsTime | None = None,
        live: bool = False,
    ) -> None:
        self.framer = Framer()
        self.ubx = UbxDecoder()
        self.on_frame: Callable[[Frame], None] | None = None
        self._protocol = protocol
        self._rtcm = RtcmDecoder(date, today, live)
        self._held: list[Record] = []

    def forget_week(self, today: GpsTime) -> None:
        """After days of silence in a live stream: RTCM has no week, and would count on from the last."""
        self._rtcm = RtcmDecoder(None, today, live=True)

    def feed(self, data: bytes, final: bool = False) -> list[Record]:
        records: list[Record] = []
        for frame in self.framer.feed(data, final=final):
            if self.on_frame:
                self.on_frame(frame)
            if frame.protocol is Protocol.UBX and self._protocol != "rtcm":
                records += self.ubx.decode(frame.data)
                if self.ubx.range_messages:
                    self._protocol, self._held = "ubx", []
            elif frame.protocol is Protocol.RTCM and self._protocol != "ubx":
                self._held = [*self._held[-2000:], *self._rtcm.decode(frame.data)]
                if (
                    self._protocol == "rtcm"
                    or sum(isinstance(each, Epoch) for each in self._held) >= _PROBATION_EPOCHS
                ):
                    records += self._held
                    self._protocol, self._held = "rtcm", []
        if final and self._protocol != "ubx":
            records += self._held + self._rtcm.flush()
        return records
