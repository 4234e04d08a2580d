"""The antenna's coordinates from code alone, with no starting point."""

import math

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, ReceiverStatus, Record, StationPosition
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.residual_test import fit_position
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.raw_code import raw_code
from stationd.integrity.measure.sky import SkyModel
from stationd.integrity.settings import MonitorSettings

_CORRELATION_S = 7200.0  # orbit, ionosphere and multipath errors last this long
_FLOOR_M = np.array([0.5, 0.5, 1.0])  # what no averaging of broadcast models removes


class Survey:
    def __init__(self, settings: MonitorSettings) -> None:
        self.epochs = 0
        self.span_s = 0.0
        self._settings, self._store = settings, EphemerisStore()
        self._model: SkyModel | None = None
        self._first_s = 0.0
        self._sums = np.zeros((4, 3))  # weights, and weighted: offsets, their squares, variances

    def process(self, record: Record) -> None:
        if isinstance(record, Epoch):
            self._model = self._model or self._locate(record)
            if self._model:
                self._add(self._model, record)
        elif not isinstance(record, ReceiverStatus | StationPosition):
            self._store.add(record)

    def result(self) -> tuple[Ecef, Floats]:
        """The mean position, and its 95 % uncertainty east, north and up."""
        assert self._model is not None
        mean_m, squares, variance = self._sums[1:] / self._sums[0]
        variance = np.maximum(variance, squares - mean_m**2) / (1 + self.span_s / _CORRELATION_S)
        return self._model.site.displaced(mean_m), 2 * np.sqrt(variance + _FLOOR_M**2)

    def _locate(self, epoch: Epoch) -> SkyModel | None:
        """Newton's method from an arbitrary point; the atmosphere is too small to mislead it."""
        point_m: Ecef = (6.4e6, 0.0, 0.0)
        for _ in range(15):
            model = SkyModel(Site.at(point_m), self._store)
            sky = model.observe(epoch)
            rows = (sky.has_orbit & sky.healthy).nonzero()[0]
            fit = fit_position(
                sky.signals.code_m[sky.signals.starts[rows]],
                np.ones(len(rows)),
                sky.direction[rows],
                sky.constellation[rows],
            )
            if fit is None or fit.dof < 1 or not math.hypot(*fit.offset_enu_m) < 1e8:
                return None
            if math.hypot(*fit.offset_enu_m) < 1:
                return model if is_near_surface(point_m) else None
            point_m = model.site.displaced(fit.offset_enu_m)
        return None

    def _add(self, model: SkyModel, epoch: Epoch) -> None:
        sky = model.observe(epoch)
        reason, tested_m, sigma_m = raw_code(sky, self._settings)
        rows = (reason == 0).nonzero()[0]
        fit = fit_position(tested_m[rows], sigma_m[rows], sky.direction[rows], sky.constellation[rows])
        if fit and (result := ordered_exclusion(fit, Decision.of(self._settings))) and result[0]:
            rows = np.delete(rows, result[0])
            fit = fit_position(tested_m[rows], sigma_m[rows], sky.direction[rows], sky.constellation[rows])
        if fit and fit.dof > 0:
            variance = (fit.solver[:3] ** 2).sum(axis=1)
            self._sums += np.array([np.ones(3), fit.offset_enu_m, fit.offset_enu_m**2, variance]) / variance
            self._first_s = self._first_s or sky.time_s
            self.epochs, self.span_s = self.epochs + 1, max(sky.time_s - self._first_s, 0.0)
