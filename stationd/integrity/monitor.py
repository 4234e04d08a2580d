"""Records in; a report for each epoch, and changes of alarms, out."""

import math

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site, above
from stationd.gnss.records import Broadcast, Epoch, Equipment, ReceiverStatus, Record, StationPosition
from stationd.integrity.checks import CHECKS
from stationd.integrity.comparison import Comparison
from stationd.integrity.decide import verdict
from stationd.integrity.decide.classic import ClassicMethod
from stationd.integrity.decide.coverage import UNMONITORED, Coverage
from stationd.integrity.decide.faults import Faults
from stationd.integrity.decide.surveyed import SurveyedMethod
from stationd.integrity.evidence import Evidence
from stationd.integrity.memory import Memory, Subject
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import EpochReport
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.integrity.tracker import Tracker
from stationd.integrity.tracking.baseline_history import BaselineHistory
from stationd.integrity.tracking.receiver import ReceiverState
from stationd.integrity.tracking.repeats import RepeatFilter
from stationd.integrity.tracking.site import SiteMap

_SAME_PLACE_M = 1e-4  # RTCM's step; a repeated position must not restart the checks
_SAME_STATION_M = 1000.0  # a stream that states a point further away is another station's
_BROADCASTS_S = 86_400.0  # each ephemeris has its own, shorter validity as well


class Monitor:
    _previous: PreviousDecision

    def __init__(
        self, station: str, ecef_m: Ecef | None, settings: MonitorSettings, mounting: Mounting | None = None
    ) -> None:
        """`ecef_m` is the mark under the antenna."""
        self.alarms = AlarmBook(station)
        self.comparison: Comparison | None = None  # with a neighbour; neighbour/comparer.py keeps it up
        self._settings, self._configured_m, self._mounting = settings, ecef_m, mounting or Mounting()
        self._ecef_m = ecef_m and above(ecef_m, self._mounting.height_m)
        self._store, self._receiver, self._repeats = EphemerisStore(), ReceiverState(), RepeatFilter()
        self._coverage = Coverage()
        self.inherit(None)

    @property
    def site(self) -> SiteMap:
        """What has been learnt of the antenna's surroundings."""
        return self._memory.site

    @property
    def mounting(self) -> Mounting:
        return self._mounting

    @property
    def baseline(self) -> BaselineHistory:
        return self._memory.baseline

    def broadcasts(self) -> list[Broadcast]:
        return self._store.broadcasts(self._memory.time_s)

    def process(self, record: Record) -> EpochReport | None:
        if isinstance(record, Epoch):
            return None if self._repeats.is_repeat(record) else self._check(record)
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
        if self._interrupted:
            self._resume(epoch.time.seconds)
        faults, settings = self._faults, self._settings
        measured = self._tracker.measure(epoch, self._previous, settings, self.comparison)
        evidence = Evidence.gather(check.check(measured) for check in self._checks)
        decision = self._method.decide(measured, evidence, faults)
        findings = faults.believed(
            decision.findings
            + self._coverage.findings(decision.reason, decision.lacking_dof, measured.timing)
        )
        faults.update(
            findings,
            lambda subject: subject == UNMONITORED or decision.is_sound(subject),
            decision.mended,
            decision.monitored,
            measured.timing,
            settings,
            Moment(epoch.time.utc(epoch.leap_seconds), epoch.time),
        )
        self._previous = PreviousDecision(faults.exclusions(), decision.apparent_enu_m, decision.monitored)
        self._memory.time_s = epoch.time.seconds
        return verdict.report(
            epoch,
            measured,
            evidence,
            decision,
            findings,
            faults.withholding(),
            self.alarms.open,
            self._store.in_use,
        )

    def interrupt(self) -> None:
        """The one path of every interruption: the next epoch keeps the memory, and builds all else anew."""
        self._interrupted = True

    def reconfigure(self, settings: MonitorSettings) -> None:
        if settings.method != self._settings.method:
            self.interrupt()
        self._settings = settings

    def accept(self) -> None:
        """The operator accepts the station as it is now. The alarms about what has changed end with the next epoch."""
        memory = self._memory
        if displacement := memory.position_history.displacement():
            self._accept_place(
                f"`stationd clear` has accepted the antenna's new place, {displacement.length_m:.2f} m from the old"
            )
        memory.position_history.accept()
        for subject in [each for each in memory.faults if each.kind.policy.acceptable]:
            self._faults.accept(subject, "`stationd clear` has accepted the change")
            memory.forget(subject)
        if not self._configured_m and self._receiver.broadcast_ecef_m:
            self._move_to(self._receiver.broadcast_ecef_m)
            self._count_from_coordinates()
        self.interrupt()

    def accept_baseline(self, ending: str) -> None:
        """The baseline to the neighbour is measured anew."""
        self._faults.accept(Subject(AlarmKind.BASELINE_CHANGED), ending)
        self._memory.baseline.restart()

    def memory(self) -> Memory | None:
        """None before the first epoch at a known position."""
        memory = self._memory
        if not (memory.ecef_m and memory.time_s):
            return None
        if not self._inherited:
            memory.broadcasts = self._store.broadcasts(memory.time_s)
        return memory

    def inherit(self, memory: Memory | None) -> None:
        self._memory, self._inherited = memory or Memory(), memory is not None
        self._faults = Faults(self._memory.faults, self.alarms)
        self.interrupt()

    def _resume(self, time_s: float) -> None:
        memory = self._memory
        if self._inherited and abs(time_s - memory.time_s) < _BROADCASTS_S:
            for record in (*memory.broadcasts, *self._store.broadcasts(time_s)):  # the newer last
                self._store.add(record)
        follows_stream = not self._configured_m and self._receiver.broadcast_ecef_m
        if (
            follows_stream
            and memory.ecef_m
            and self._ecef_m
            and math.dist(memory.ecef_m, self._ecef_m) < _SAME_STATION_M
        ):
            self._ecef_m = memory.ecef_m  # or a restart would accept a changed position unseen
        self._count_from_coordinates()
        self._tracker = Tracker(self._ecef_m, self._mounting, self._store, self._receiver, memory)
        self._checks = [each(memory) for each in CHECKS[self._settings.method]]
        self._method = ClassicMethod() if self._settings.method == "classic" else SurveyedMethod(memory)
        self._previous = PreviousDecision(self._faults.exclusions())
        self._interrupted = self._inherited = False

    def _count_from_coordinates(self) -> None:
        if self._ecef_m and self._memory.move_to(self._ecef_m, self._mounting.movement_limit_m):
            self._accept_place("New coordinates have accepted the antenna's new place")

    def _accept_place(self, ending: str) -> None:
        self._faults.accept(Subject(AlarmKind.ANTENNA_MOVED), ending)
        self.accept_baseline(ending)

    def _locate(self, position: StationPosition) -> None:
        ecef_m = position.ecef_m
        if position.broadcast:
            self._receiver.broadcast_ecef_m = ecef_m
            if self._ecef_m:
                return  # checks/coordinates.py holds it against the point that is known
        if self._configured_m:
            east_m, north_m, up_m = position.antenna_offset_enu_m
            ecef_m = Site.at(self._configured_m).displaced((east_m, north_m, self._mounting.height_m or up_m))
        if ecef_m:
            self._move_to(ecef_m)

    def _move_to(self, ecef_m: Ecef) -> None:
        if is_near_surface(ecef_m) and not (self._ecef_m and math.dist(ecef_m, self._ecef_m) < _SAME_PLACE_M):
            self._ecef_m = ecef_m
            self.interrupt()
