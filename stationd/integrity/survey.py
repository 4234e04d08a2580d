"""The antenna's coordinates with no starting point: a rough fix, and then the monitor's own estimate."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Broadcast, Epoch, Record, StationPosition
from stationd.gnss.satellites import Constellation
from stationd.gnss.vector import Vector
from stationd.integrity.checks.coverage import uncovered_constellations
from stationd.integrity.estimate.least_squares import RangeFit, Ranges
from stationd.integrity.estimate.residual_test import LINEAR_WITHIN_M
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.model.prefit import PrefitModel
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Antenna
from stationd.integrity.settings import MonitorSettings

_COVERING_SIGMAS = 2.4  # all three axes are within this 95 times in a hundred
_RETRY_EPOCHS = 10  # without an estimate near the rough fix, before another fix is taken


class Locator:
    """One epoch's position, good to tens of metres unless a range is wrong."""

    def __init__(self) -> None:
        self.store = EphemerisStore()

    def process(self, record: Record) -> Ecef | None:
        if isinstance(record, Broadcast):
            self.store.add(record)
        return self._locate(record) if isinstance(record, Epoch) else None

    def _locate(self, epoch: Epoch) -> Ecef | None:
        """Newton's method from an arbitrary point; the atmosphere is too small to mislead it."""
        point_m: Ecef = (6.4e6, 0.0, 0.0)
        for _ in range(15):
            model = PrefitModel(Site.at(point_m), self.store)
            prefit = model.observe(epoch)
            rows = (prefit.has_orbit & prefit.healthy).nonzero()[0]
            code_m = prefit.signals.code_m[prefit.signals.starts[rows]]
            ranges = Ranges(code_m, np.ones(len(rows)), prefit.constellation[rows], prefit.direction[rows])
            fit = ranges.fit_excluding(_is_within_linearisation)
            if fit is None or fit.dof < 1 or not fit.offset.length_m < 1e8:
                return None
            if fit.offset.length_m < 1:
                return point_m if is_near_surface(point_m) else None
            point_m = model.site.displaced(fit.offset.enu_m)
        return None


def _is_within_linearisation(fit: RangeFit) -> bool:
    """A range that is further off than the step itself is wrong."""
    return fit.dof < 2 or bool(np.abs(fit.normalised).max() < max(LINEAR_WITHIN_M, fit.offset.length_m))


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


class Survey:
    def __init__(self, settings: MonitorSettings) -> None:
        self.epochs = 0
        self.span_s = 0.0
        self.result: SurveyResult | None = None
        self.uncovered: list[Constellation] = []  # tracked, but without any ephemeris
        self.stated_ecef_m: Ecef | None = None  # by the stream, for its rovers
        self._settings = settings.model_copy(update={"method": "surveyed"})
        self._locator = Locator()
        self._monitor: Monitor | None = None
        self._first_s = 0.0
        self._fruitless = 0

    def process(self, record: Record) -> None:
        if (
            isinstance(record, StationPosition)
            and record.broadcast
            and record.ecef_m
            and is_near_surface(record.ecef_m)
        ):
            self.stated_ecef_m = record.ecef_m
        if not isinstance(record, Epoch):
            self._locator.process(record)
        elif self._monitor is None and (point_m := self._locator.process(record)):
            self._begin(point_m, record)
        if self._monitor is None or isinstance(record, StationPosition):
            return
        if (report := self._monitor.process(record)) is None:
            return
        self._monitor.alarms.take_changes()
        self.uncovered = uncovered_constellations(report.satellites, self._settings)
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

    def _begin(self, point_m: Ecef, epoch: Epoch) -> None:
        self._monitor, self._fruitless = Monitor("survey", point_m, self._settings), 0
        self.epochs, self.span_s, self.result = 0, 0.0, None
        for record in self._locator.store.broadcasts(epoch.time.seconds):
            self._monitor.process(record)
