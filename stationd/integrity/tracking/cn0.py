"""How unsteadily each satellite has lately been received. Reflections and scintillation show here."""

import numpy as np

from stationd.gnss.arrays import Floats, some
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import gains
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cadence import Schedule, Timing
from stationd.integrity.tracking.cycle_slips import Jumps
from stationd.integrity.tracking.tdcp import Tdcp

_LEVEL_S = 180.0  # longer than a fade, and short against a satellite's climb
_SWING_S = 120.0  # a reflection fades and recovers within a minute or two


class FadingMeter:
    def __init__(self) -> None:
        self._seen_s = np.zeros(SATELLITE_SLOTS)
        self._level_dbhz = np.full(SATELLITE_SLOTS, np.nan)
        self._disturbed_s = np.zeros(SATELLITE_SLOTS)
        self._pair = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._dual = np.zeros(SATELLITE_SLOTS, dtype=bool)
        self._swing_db = np.zeros(SATELLITE_SLOTS)
        self._schedule = Schedule(0.52)

    def lock_time_s(self, prefit: Prefit, bands: Bands, tdcp: Tdcp, jumps: Jumps) -> Floats:
        """Since one of two bands last slipped, or was lost or changed."""
        satellite, signals, pair = prefit.satellite, prefit.signals, bands.pair
        slipped = bands.dual & signals.slipped[bands.second] | jumps.geometry_free_jump
        changed = pair != self._pair[satellite]
        if some(slipped | changed):
            narrowed = changed & ~(bands.dual & ~self._dual[satellite])
            self._disturbed_s[satellite[(slipped | narrowed) & (tdcp.interval_s > 0)]] = prefit.time_s
            self._pair[satellite], self._dual[satellite] = pair, bands.dual
        since_s: Floats = np.abs(prefit.time_s - self._disturbed_s[satellite])
        return since_s

    def fading_db(self, prefit: Prefit, timing: Timing) -> Floats:
        """The largest recent departure from its own level. 0 without a C/N0."""
        if not self._schedule.is_due(timing):
            return self._swing_db[prefit.satellite]
        satellite, cn0_dbhz = prefit.satellite, prefit.signals.cn0_dbhz[prefit.signals.starts]
        elapsed_s = np.abs(prefit.time_s - self._seen_s[satellite])
        away_db = cn0_dbhz - self._level_dbhz[satellite]
        away_db = np.where(np.isnan(away_db) | (elapsed_s > _LEVEL_S), 0.0, away_db)
        swing_db: Floats = np.maximum(
            np.abs(away_db), self._swing_db[satellite] * (1 - gains(elapsed_s, _SWING_S))
        )
        self._level_dbhz[satellite] = cn0_dbhz - away_db * (1 - gains(elapsed_s, _LEVEL_S))
        self._seen_s[satellite], self._swing_db[satellite] = prefit.time_s, swing_db
        return swing_db
