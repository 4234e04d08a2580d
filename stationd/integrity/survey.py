"""The antenna's coordinates with no starting point: a rough fix, and then the monitor's own estimate."""

from typing import NamedTuple

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, Record, StationPosition
from stationd.gnss.satellites import Constellation
from stationd.gnss.vector import Vector
from stationd.integrity.checks.coverage import uncovered_constellations
from stationd.integrity.comparison import Comparison
from stationd.integrity.estimate.residual_test import LINEAR_WITHIN_M
from stationd.integrity.locator import Locator
from stationd.integrity.monitor import Monitor
from stationd.integrity.neighbour.comparer import Comparer
from stationd.integrity.report import Antenna, EpochReport
from stationd.integrity.settings import MonitorSettings

_COVERING_SIGMAS = 2.4  # all three axes are within this 95 times in a hundred
_RETRY_EPOCHS = 10  # without an estimate near the rough fix, before another fix is taken


class SurveyResult(NamedTuple):
    ecef_m: Ecef  # of the antenna
    antenna: Antenna

    @property
    def uncertainty_enu_m(self) -> Floats:
        """95 %."""
        inflation = self.antenna.sparse_inflation
        return _COVERING_SIGMAS * inflation * self.antenna.position.sigma_enu_m

    def seen_from(self, ecef_m: Ecef) -> Vector:
        site = Site.at(ecef_m)
        return Vector(site.to_enu @ (self.ecef_m - site.ecef_m), self.antenna.position.covariance_m2)


class NeighbourResult(NamedTuple):
    ecef_m: Ecef  # of the antenna, in the neighbour's datum
    uncertainty_enu_m: Floats  # 95 %, without that of the neighbour's coordinates and of the phase centres
    comparison: Comparison
    fixed: bool  # its ambiguities


class Survey:
    def __init__(self, settings: MonitorSettings, comparer: Comparer | None = None) -> None:
        self.report: EpochReport | None = None  # the latest
        self.antenna_offset_enu_m: Ecef = (0.0, 0.0, 0.0)  # from the mark, as a RINEX header states it
        self._comparer = comparer
        self.epochs = 0
        self.span_s = 0.0
        self.result: SurveyResult | None = None
        self.stated_ecef_m: Ecef | None = None  # by the stream, for its rovers
        self._settings = settings.model_copy(update={"method": "surveyed"})
        self._locator = Locator()
        self._monitor: Monitor | None = None
        self._first_s = 0.0
        self._fruitless = 0

    @property
    def uncovered(self) -> list[Constellation]:
        """Those that are tracked, but without any ephemeris."""
        return uncovered_constellations(self.report.satellites, self._settings) if self.report else []

    def against_neighbour(self, fixing: bool = False) -> NeighbourResult | None:
        if not (self._comparer and (point_m := self._comparer.own_point_m)):
            return None
        fixed = self._comparer.with_whole_cycles() if fixing else None
        comparison = fixed or self._comparer.comparison
        if comparison.offset_enu_m is None or comparison.sigma_enu_m is None:
            return None
        ecef_m = Site.at(point_m).displaced(comparison.offset_enu_m)
        return NeighbourResult(
            ecef_m, _COVERING_SIGMAS * comparison.sigma_enu_m, comparison, fixed is not None
        )

    def process(self, record: Record) -> EpochReport | None:
        if isinstance(record, StationPosition) and not record.broadcast:
            self.antenna_offset_enu_m = record.antenna_offset_enu_m
        elif isinstance(record, StationPosition) and record.ecef_m and is_near_surface(record.ecef_m):
            self.stated_ecef_m = record.ecef_m
        if not isinstance(record, Epoch):
            self._locator.process(record)
        elif self._monitor is None and (point_m := self._locator.process(record)):
            self._begin(point_m, record)
        if self._monitor is None or isinstance(record, StationPosition):
            return None
        if (report := self._monitor.process(record)) is None:
            return None
        self.report = report
        if self._comparer:
            self._comparer.follow(self._monitor, report)
        self._monitor.alarms.take_changes()
        if report.antenna and report.surveyed_ecef_m and report.antenna.position.length_m < LINEAR_WITHIN_M:
            time_s = report.epoch.time.seconds
            self._first_s, self.epochs = self._first_s if self.epochs else time_s, self.epochs + 1
            self.span_s = max(time_s - self._first_s, self.span_s)
            if self.result is None or report.antenna is not self.result.antenna:
                ecef_m = Site.at(report.surveyed_ecef_m).displaced(report.antenna.position.enu_m)
                self.result = SurveyResult(ecef_m, report.antenna)
        elif (fruitless := self._fruitless + 1) < _RETRY_EPOCHS:
            self._fruitless = fruitless
        else:
            self._monitor = None  # the rough fix was too rough
        return report

    def _begin(self, point_m: Ecef, epoch: Epoch) -> None:
        self._monitor, self._fruitless = Monitor("survey", point_m, self._settings), 0
        self.epochs, self.span_s, self.result = 0, 0.0, None
        for record in self._locator.store.broadcasts(epoch.time.seconds):
            self._monitor.process(record)
