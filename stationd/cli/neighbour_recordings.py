"""The neighbour's recordings, played beside ours as they would have come live."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from stationd.config.settings import Settings
from stationd.errors import InputError
from stationd.gnss.ephemeris import Ephemeris
from stationd.gnss.records import Epoch, Record
from stationd.gnss.time import GpsTime, iso_utc
from stationd.integrity.neighbour.comparer import Comparer
from stationd.integrity.neighbour.samples import TOGETHER_S
from stationd.integrity.report import EpochReport
from stationd.sources.files import Replay


class NeighbourRecordings:
    def __init__(
        self, paths: Sequence[Path], date: GpsTime | None, settings: Settings, own: Replay, comparer: Comparer
    ) -> None:
        self.comparer, self._own = comparer, own
        try:
            self._replay = Replay(paths, date, station_id=settings.neighbour.station_id)
        except InputError as error:
            raise InputError(f"--neighbour: {error}") from None
        self._replay.decoder.stations.setting = "neighbour.station_id"
        self._records: Iterator[Record] = iter(self._replay)
        self._next: Epoch | None = None
        self._ephemerides: tuple[Ephemeris, ...] = ()

    @property
    def notes(self) -> list[str]:
        notes = [*self._replay.notes, self.problem]
        return [f"The neighbour: {each}" for each in notes if each]

    @property
    def problem(self) -> str | None:
        if self._next and not self.comparer.heard:
            return f"its recording begins at {iso_utc(self._next.time.utc())}, after ours has ended"
        return self.comparer.comparison.problem

    def on_report(self, report: EpochReport) -> None:
        if report.ephemerides is not self._ephemerides:
            self._ephemerides = report.ephemerides
            self._replay.learn(self._own, report.ephemerides)
        while self._ephemerides and (record := self._next or self._read()):
            early = isinstance(record, Epoch) and record.time - report.epoch.time > TOGETHER_S
            self._next = record if early and isinstance(record, Epoch) else None
            if early:
                break
            self.comparer.process(record)
        self.comparer.catch_up()

    def _read(self) -> Record | None:
        try:
            return next(self._records, None)
        except InputError as error:
            raise InputError(f"--neighbour: {error}") from None
