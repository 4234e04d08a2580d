"""Records in; a report for each epoch, and changes of alarms, out."""

import math

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.confirmation import Confirmation
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site, above
from stationd.gnss.records import Epoch, Equipment, ReceiverStatus, Record, StationPosition
from stationd.integrity.decide import verdict
from stationd.integrity.evidence import Evidence
from stationd.integrity.memory import Memory
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.pipeline import Pipeline
from stationd.integrity.report import EpochReport
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.integrity.tracking.receiver import ReceiverState
from stationd.integrity.tracking.site import SiteMap

_SAME_PLACE_M = 1e-4  # RTCM's step; a repeated position must not restart the checks
_SAME_STATION_M = 1000.0  # a stream that states a point further away is another station's


class Monitor:
    def __init__(
        self, station: str, ecef_m: Ecef | None, settings: MonitorSettings, mounting: Mounting | None = None
    ) -> None:
        """`ecef_m` is the mark under the antenna."""
        self.alarms = AlarmBook(station)
        self._settings, self._configured_m, self._mounting = settings, ecef_m, mounting or Mounting()
        self._store, self._receiver = EphemerisStore(), ReceiverState()
        self._pipeline = self._build(ecef_m and above(ecef_m, self._mounting.height_m))
        self._confirmation = Confirmation(self.alarms)
        self._inherited: Memory | None = None

    @property
    def site(self) -> SiteMap:
        """What has been learnt of the antenna's surroundings."""
        return self._inherited.site if self._inherited else self._pipeline.tracker.site.map

    def process(self, record: Record) -> EpochReport | None:
        if isinstance(record, Epoch):
            return self._check(record)
        if isinstance(record, ReceiverStatus):
            self._receiver.add(record)
        elif isinstance(record, Equipment):
            self._receiver.equipment = self._receiver.equipment.updated(record)
        elif isinstance(record, StationPosition):
            self._locate(record)
        else:
            self._store.add(record)
        return None

    def _check(self, epoch: Epoch) -> EpochReport:
        if self._inherited and self._pipeline.ecef_m:
            self._recall(self._inherited, self._pipeline.ecef_m, epoch.time.seconds)
        pipeline = self._pipeline

        measured = pipeline.tracker.measure(epoch, pipeline.previous, self._settings)
        evidence = Evidence.gather(check.check(measured) for check in pipeline.checks)
        decision = pipeline.method.decide(measured, evidence, self.alarms.causes)
        moment = Moment(epoch.time.utc(epoch.leap_seconds), epoch.time)
        self._confirmation.update(
            decision.suspicions, moment, measured.timing.interval_s, decision.previous.monitored
        )

        pipeline.previous, pipeline.time_s = decision.previous, epoch.time.seconds
        return verdict.report(epoch, measured, evidence, decision, self.alarms.open, self._store.in_use)

    def reconfigure(self, settings: MonitorSettings) -> None:
        before, self._settings = self._settings, settings
        if settings.method != before.method:
            self._inherited, self._pipeline = self.memory(), self._build(self._pipeline.ecef_m)

    def start_afresh(self) -> None:
        """After an error, which any of the rooms' state may have caused. A moved antenna is not forgotten."""
        kept = self._pipeline.antenna_memory() or (self._inherited and self._inherited.of_antenna())
        self._inherited, self._pipeline = kept, self._build(self._pipeline.ecef_m)

    def clear_antenna_moved(self) -> None:
        """The operator accepts the antenna where it is, and where a stream now says it is; the alarm resolves with the next epochs."""
        self._pipeline.antenna.accept()
        if not self._configured_m and self._receiver.broadcast_ecef_m:
            self._move_to(self._receiver.broadcast_ecef_m)
        if self._inherited:
            self._inherited.position_history.accept()

    def memory(self) -> Memory | None:
        return self._inherited or self._pipeline.memory()

    def inherit(self, memory: Memory | None) -> None:
        """It takes effect at the first epoch, whose time says how much of it still holds."""
        self._inherited = memory

    def _recall(self, memory: Memory, ecef_m: Ecef, time_s: float) -> None:
        follows_stream = not self._configured_m and self._receiver.broadcast_ecef_m
        if follows_stream and math.dist(memory.ecef_m, ecef_m) < _SAME_STATION_M:
            self._move_to(memory.ecef_m)  # or a restart would accept a changed position unseen
        self._pipeline.recall(memory, time_s)
        self._inherited = None

    def _locate(self, position: StationPosition) -> None:
        ecef_m = position.ecef_m
        if position.broadcast:
            self._receiver.broadcast_ecef_m = ecef_m
            if self._pipeline.ecef_m:
                return  # checks/coordinates.py holds it against the point that is known
        if self._configured_m:
            east_m, north_m, up_m = position.antenna_offset_enu_m
            ecef_m = Site.at(self._configured_m).displaced((east_m, north_m, self._mounting.height_m or up_m))
        if ecef_m:
            self._move_to(ecef_m)

    def _move_to(self, ecef_m: Ecef) -> None:
        known_m = self._pipeline.ecef_m
        if is_near_surface(ecef_m) and not (known_m and math.dist(ecef_m, known_m) < _SAME_PLACE_M):
            self._pipeline = self._build(ecef_m)

    def _build(self, ecef_m: Ecef | None) -> Pipeline:
        return Pipeline(ecef_m, self._mounting, self._settings.method, self._store, self._receiver)
