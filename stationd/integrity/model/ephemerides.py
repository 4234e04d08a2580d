"""The ephemeris in use for each satellite, what is known of its signals, and the ionosphere parameters."""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.atmosphere import TYPICAL_IONOSPHERE
from stationd.gnss.ephemeris import (
    Ephemeris,
    GlonassEphemeris,
    KeplerEphemeris,
    NavigationMessage,
    is_plausible,
)
from stationd.gnss.group_delay import group_delay_s, unstated_delay_m
from stationd.gnss.orbits import OrbitTable
from stationd.gnss.records import Broadcast, IonosphereParameters, SignalDelays, SignalHealth
from stationd.gnss.satellites import SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION, Constellation
from stationd.gnss.signals import SIGNALS, SPEED_OF_LIGHT_MPS
from stationd.gnss.time import GpsTime
from stationd.integrity.model.health import HealthAndDelays

# How long before and after its reference time an ephemeris holds, by constellation. Galileo's is fitted
# forwards only; a minute's grace covers the hand-over to the next.
_VALID_BEFORE_S = np.repeat([7260.0, 1860.0, 600.0, 3600.0, 7260.0], SLOTS_PER_CONSTELLATION)
_VALID_AFTER_S = np.repeat([7260.0, 1860.0, 10_800.0, 7260.0, 7260.0], SLOTS_PER_CONSTELLATION)
_CNAV_VALID_S = 5460.0  # it is fitted over three hours, not four
_EXPIRY_STEP_S = 60.0
_IONOSPHERE_PREFERENCE = (Constellation.GPS, Constellation.QZSS, Constellation.BEIDOU)


class EphemerisStore:
    """Row s of `orbits` is satellite s; row s + SATELLITE_SLOTS is the ephemeris that it replaced."""

    def __init__(self) -> None:
        self.orbits = OrbitTable(2 * SATELLITE_SLOTS)
        self.ionospheres: dict[Constellation, IonosphereParameters] = {}
        self.reference_s = np.full(SATELLITE_SLOTS, np.nan)
        self.healthy = np.zeros(SATELLITE_SLOTS, dtype=bool)
        self.accuracy_m = np.zeros(SATELLITE_SLOTS)
        self.channel = np.zeros(SATELLITE_SLOTS)
        self.third_generation = np.zeros(SATELLITE_SLOTS, dtype=bool)
        self._current: dict[int, Ephemeris] = {}
        self._adopted: dict[int, Ephemeris] = {}
        self._waiting: dict[int, Ephemeris] = {}
        # Of the messages that serve only while the usual one does not.
        self._spares: dict[int, Ephemeris] = {}
        self._on_spares: set[int] = set()
        self._before_s, self._after_s = _VALID_BEFORE_S.copy(), _VALID_AFTER_S.copy()
        self._health, self._expired_s = HealthAndDelays(), 0.0
        self._signals = np.full((SATELLITE_SLOTS, len(SIGNALS), 3), np.nan)  # see `signal_facts`

    @property
    def ionosphere(self) -> IonosphereParameters:
        known = (self.ionospheres[source] for source in _IONOSPHERE_PREFERENCE if source in self.ionospheres)
        return next(known, TYPICAL_IONOSPHERE)

    def add(self, record: Broadcast) -> None:
        if isinstance(record, IonosphereParameters):
            # The bounds lie just beyond what the navigation messages can hold.
            amplitude_possible = any(record.alpha) and all(abs(value) < 1e-5 for value in record.alpha)
            if amplitude_possible and math.hypot(*record.beta) < 2e7:
                self.ionospheres[record.constellation] = record
        elif isinstance(record, SignalHealth | SignalDelays):
            if self._health.add(record):
                self._revise(record.satellite)
        elif is_plausible(record):
            (self._spares if _is_spare(record) else self._waiting)[record.satellite] = record
            if isinstance(record, KeplerEphemeris) and record.message is NavigationMessage.FNAV:
                # It alone speaks for E5a, also while the orbit comes from I/NAV.
                self.add(
                    SignalHealth(record.satellite, record.message, record.orbit_time, record.unhealthy_codes)
                )

    def adopt(self, time: GpsTime, tracked: Integers) -> list[int]:
        """Put the latest ephemerides to use. Returns the satellites whose valid one was replaced."""
        self._call_on_spares(time, tracked)
        if abs(time.seconds - self._expired_s) >= _EXPIRY_STEP_S:
            self._expired_s = time.seconds
            for satellite in self._health.expire(time.seconds):
                self._revise(satellite)
        due = self._waiting.keys() & tracked.tolist() if self._waiting else ()
        replaced = []
        for satellite in sorted(due):
            ephemeris = self._waiting[satellite]
            age_s = time - ephemeris.orbit_time
            was_valid = self.valid(satellite, time)
            earliest_s, latest_s = _valid_s(ephemeris)
            if was_valid and ephemeris.healthy and not ephemeris.unhealthy_codes and age_s < -earliest_s:
                continue  # early: it waits
            del self._waiting[satellite]
            known = self._current.get(satellite)
            same = known is not None and ephemeris == known
            if (known and same and ephemeris.relayed == known.relayed) or (was_valid and age_s > latest_s):
                continue
            if was_valid and not same:
                self.orbits.copy(satellite, satellite + SATELLITE_SLOTS)
                replaced.append(satellite)
            self._use(ephemeris)
        return replaced

    def take_adopted(self) -> dict[int, Ephemeris]:
        """Those put to use since the last call, by satellite."""
        adopted, self._adopted = self._adopted, {}
        return adopted

    def broadcasts(self, time_s: float) -> list[Broadcast]:
        """The latest of each, unless it has surely run out."""
        latest = (self._spares | self._current | self._waiting).values()
        alive = [each for each in latest if time_s - each.orbit_time.seconds < _VALID_AFTER_S.max()]
        return [*alive, *self.ionospheres.values(), *self._health.all()]

    def valid(self, satellites: Integers | int, time: GpsTime) -> Flags:
        age_s = time.seconds - self.reference_s[satellites]
        valid: Flags = (age_s >= -self._before_s[satellites]) & (age_s <= self._after_s[satellites])
        return valid

    def signal_facts(self, satellites: Integers, signals: Integers) -> tuple[Floats, Floats, Flags]:
        """Each signal's group delay, the sigma of that where it is a guess, and whether it is unhealthy."""
        facts = self._signals.reshape(-1, 3).take(satellites * len(SIGNALS) + signals, axis=0)
        for row in np.isnan(facts[:, 0]).nonzero()[0].tolist():
            satellite, signal = satellites[row], SIGNALS[signals[row]]
            ephemeris, stated_s = self._current.get(satellite), self._health.delays_s(satellite)
            delay_s = stated_s.get(signal.code, group_delay_s(ephemeris, signal) if ephemeris else 0.0)
            guessed = signal.code not in stated_s
            guess_m = unstated_delay_m(ephemeris, signal) if ephemeris and guessed else 0.0
            unhealthy = signal.code.startswith(self._unhealthy_codes(satellite))
            facts[row] = self._signals[satellite, signals[row]] = (
                delay_s * SPEED_OF_LIGHT_MPS,
                guess_m,
                unhealthy,
            )
        return facts[:, 0], facts[:, 1], facts[:, 2] > 0

    def _call_on_spares(self, time: GpsTime, tracked: Integers) -> None:
        if not self._spares:
            return
        without = tracked[~self.valid(tracked, time)].tolist()
        for satellite in self._on_spares.intersection(tracked.tolist()).union(without):
            if satellite in self._spares and satellite not in self._waiting:
                self._waiting[satellite] = self._spares.pop(satellite)

    def _unhealthy_codes(self, satellite: int) -> tuple[str, ...]:
        ephemeris = self._current.get(satellite)
        return self._health.unhealthy_codes(satellite) + (ephemeris.unhealthy_codes if ephemeris else ())

    def _revise(self, satellite: int) -> None:
        ephemeris, flagged = self._current.get(satellite), "" in self._unhealthy_codes(satellite)
        self.healthy[satellite] = bool(ephemeris and ephemeris.healthy) and not flagged
        self._signals[satellite] = np.nan

    def _use(self, ephemeris: Ephemeris) -> None:
        satellite = ephemeris.satellite
        self._current[satellite] = self._adopted[satellite] = ephemeris
        (self._on_spares.add if _is_spare(ephemeris) else self._on_spares.discard)(satellite)
        self.orbits.set(satellite, ephemeris)
        self.reference_s[satellite] = ephemeris.orbit_time.seconds
        self._before_s[satellite], self._after_s[satellite] = _valid_s(ephemeris)
        self._revise(satellite)
        if isinstance(ephemeris, GlonassEphemeris):
            self.channel[satellite] = ephemeris.channel
        else:
            self.third_generation[satellite] = ephemeris.beidou_third_generation
            self.accuracy_m[satellite] = ephemeris.accuracy_m if np.isfinite(ephemeris.accuracy_m) else 0.0


def _is_spare(ephemeris: Ephemeris) -> bool:
    return isinstance(ephemeris, KeplerEphemeris) and ephemeris.message.spare


def _valid_s(ephemeris: Ephemeris) -> tuple[float, float]:
    """Before and after its reference time."""
    if isinstance(ephemeris, KeplerEphemeris) and ephemeris.message is NavigationMessage.CNAV:
        return _CNAV_VALID_S, _CNAV_VALID_S
    return _VALID_BEFORE_S[ephemeris.satellite], _VALID_AFTER_S[ephemeris.satellite]
