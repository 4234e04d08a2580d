"""Recordings, read as the settings of the receiver say."""

from collections.abc import Sequence
from pathlib import Path

from stationd.config.settings import ReceiverSettings
from stationd.formats.rtcm.one_station import OneStation
from stationd.gnss.time import GpsTime
from stationd.sources.files import Replay


class Recordings(Replay):
    def __init__(self, paths: Sequence[Path], date: GpsTime | None, receiver: ReceiverSettings) -> None:
        super().__init__(paths, date, receiver.protocol)
        self.decoder.stations = OneStation(receiver.station_id)

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *filter(None, [self.decoder.stations.note])]

    def _why_no_epochs(self) -> str:
        return self.decoder.stations.note or super()._why_no_epochs()
