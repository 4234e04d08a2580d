"""A rough fix with no starting point."""

import numpy as np

from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Broadcast, Epoch, Record
from stationd.integrity.estimate.least_squares import RangeFit, Ranges
from stationd.integrity.estimate.residual_test import LINEAR_WITHIN_M
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.model.prefit import PrefitModel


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
    return fit.dof < 2 or fit.largest_normalised < max(LINEAR_WITHIN_M, fit.offset.length_m)
