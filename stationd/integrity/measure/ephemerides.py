"""The ephemeris in use for each satellite, and the ionosphere parameters."""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.atmosphere import TYPICAL_IONOSPHERE
from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, is_plausible
from stationd.gnss.group_delay import group_delay_s
from stationd.gnss.orbits import OrbitTable
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION, Constellation
from stationd.gnss.signals import SIGNALS, SPEED_OF_LIGHT_MPS
from stationd.gnss.time import GpsTime

# How long before and after its reference time an ephemeris holds, by constellation. Galileo's is fitted
# forwards only; a minute's grace covers the hand-over to the next.
_VALID_BEFORE_S = np.repeat([7260.0, 1860.0, 600.0, 3600.0, 7260.0], SLOTS_PER_CONSTELLATION)
_VALID_AFTER_S = np.repeat([7260.0, 1860.0, 10_800.0, 7260.0, 7260.0], SLOTS_PER_CONSTELLATION)
_IONOSPHERE_PREFERENCE = (Constellation.GPS, Constellation.QZSS, Constellation.BEIDOU)


class EphemerisStore:
    """Row s of `orbits` is satellite s; row s + SATELLITE_SLOTS is the ephemeris that it replaced."""

    def __init__(self) -> None:
        self.orbits = OrbitTable(2 * SATELLITE_SLOTS)
        self.in_use: tuple[Ephemeris, ...] = ()
        self.ionospheres: dict[Constellation, IonosphereParameters] = {}
        self.reference_s = np.full(SATELLITE_SLOTS, np.nan)
        self.healthy = np.zeros(SATELLITE_SLOTS, dtype=bool)
        self.accuracy_m = np.zeros(SATELLITE_SLOTS)
        self.channel = np.zeros(SATELLITE_SLOTS)
        self._current: dict[int, Ephemeris] = {}
        self._waiting: dict[int, Ephemeris] = {}
        self._delays_m = np.full((SATELLITE_SLOTS, len(SIGNALS)), np.nan)

    @property
    def ionosphere(self) -> IonosphereParameters:
        known = (self.ionospheres[source] for source in _IONOSPHERE_PREFERENCE if source in self.ionospheres)
        return next(known, TYPICAL_IONOSPHERE)

    def add(self, record: Ephemeris | IonosphereParameters) -> None:
        if isinstance(record, IonosphereParameters):
            # The bounds lie just beyond what the navigation messages can hold.
            amplitude_possible = any(record.alpha) and all(abs(value) < 1e-5 for value in record.alpha)
            if amplitude_possible and math.hypot(*record.beta) < 2e7:
                self.ionospheres[record.constellation] = record
        elif is_plausible(record):
            self._waiting[record.satellite] = record

    def adopt(self, time: GpsTime, tracked: Integers) -> list[int]:
        """Put the latest ephemerides to use. Returns the satellites whose valid one was replaced."""
        due = self._waiting.keys() & tracked.tolist() if self._waiting else ()
        replaced, changed = [], False
        for satellite in sorted(due):
            ephemeris = self._waiting[satellite]
            age_s = time - ephemeris.orbit_time
            was_valid = self.valid(satellite, time)
            if was_valid and ephemeris.healthy and age_s < -_VALID_BEFORE_S[satellite]:
                continue  # early: it waits
            del self._waiting[satellite]
            if ephemeris == self._current.get(satellite) or (was_valid and age_s > _VALID_AFTER_S[satellite]):
                continue
            if was_valid:
                self.orbits.copy(satellite, satellite + SATELLITE_SLOTS)
                replaced.append(satellite)
            self._use(ephemeris)
            changed = True
        if changed:
            self.in_use = tuple(self._current.values())
        return replaced

    def broadcasts(self, time_s: float) -> list[Ephemeris | IonosphereParameters]:
        """The latest of each, unless it has surely run out."""
        latest = (self._current | self._waiting).values()
        alive = [each for each in latest if time_s - each.orbit_time.seconds < _VALID_AFTER_S.max()]
        return [*alive, *self.ionospheres.values()]

    def valid(self, satellites: Integers | int, time: GpsTime) -> Flags:
        age_s = time.seconds - self.reference_s[satellites]
        return np.logical_and(age_s >= -_VALID_BEFORE_S[satellites], age_s <= _VALID_AFTER_S[satellites])

    def group_delays_m(self, satellites: Integers, signals: Integers) -> Floats:
        delays_m: Floats = self._delays_m[satellites, signals]
        for row in np.isnan(delays_m).nonzero()[0].tolist():
            satellite, signal = satellites[row], signals[row]
            ephemeris = self._current.get(satellite)
            delay_s = group_delay_s(ephemeris, SIGNALS[signal]) if ephemeris else 0.0
            delays_m[row] = self._delays_m[satellite, signal] = SPEED_OF_LIGHT_MPS * delay_s
        return delays_m

    def _use(self, ephemeris: Ephemeris) -> None:
        satellite = ephemeris.satellite
        self._current[satellite] = ephemeris
        self.orbits.set(satellite, ephemeris)
        self.reference_s[satellite] = ephemeris.orbit_time.seconds
        self.healthy[satellite] = ephemeris.healthy
        self._delays_m[satellite] = np.nan
        if isinstance(ephemeris, GlonassEphemeris):
            self.channel[satellite] = ephemeris.channel
        else:
            self.accuracy_m[satellite] = ephemeris.accuracy_m if np.isfinite(ephemeris.accuracy_m) else 0.0
