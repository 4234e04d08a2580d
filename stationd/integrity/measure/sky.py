"""An epoch less everything that can be modelled at the surveyed point: one row for each satellite."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stationd.gnss import atmosphere
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.geodesy import Site
from stationd.gnss.orbits import lines_of_sight
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import L1_HZ, NOMINAL_FREQUENCY_HZ, SIGNALS, SPEED_OF_LIGHT_MPS
from stationd.integrity.measure.ephemerides import EphemerisStore

_LEAST_BAND_SEPARATION_HZ = 200e6  # closer bands say too little about the ionosphere
_LONGEST_CODE_M = 1e8


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Sky:
    """Residuals still hold the receiver's clock. NaN where there is no ephemeris or no such measurement."""

    time_s: float
    satellite: Integers
    constellation: Integers
    signal: Integers
    second_signal: Integers  # -1 without a second band
    has_orbit: Flags
    direction: Floats  # unit vectors to the satellites: east, north, up
    range_m: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    cn0_dbhz: Floats
    obliquity: Floats  # slant delay on the first signal over vertical delay on L1
    troposphere_mapping: Floats
    ionosphere_m: Floats  # as modelled, on the first signal
    code_m: Floats
    carrier_m: Floats  # up to a constant
    code_ionosphere_m: Floats  # measured between the bands, less the modelled
    carrier_ionosphere_m: Floats  # likewise, up to a constant
    slipped: Flags
    second_slipped: Flags
    model_jump_m: Floats  # how far a new ephemeris or ionosphere model moved the code residual
    ephemeris_jump_m: Floats  # the ephemeris's share of that
    carrier_model_jump_m: Floats


class SkyModel:
    def __init__(self, site: Site, store: EphemerisStore) -> None:
        self.site = site
        self._store = store
        self._zenith_troposphere_m = atmosphere.zenith_troposphere_m(site)
        self._ionosphere = store.ionosphere

    def observe(self, epoch: Epoch) -> Sky:
        store, site, time = self._store, self.site, epoch.time
        satellite, rows, dual = choose_signals(epoch)
        replaced = store.adopt(time, satellite)
        signals, codes_m, frequency_hz = epoch.signal[rows], epoch.code_m[rows], epoch.frequency_hz[rows]
        frequency_hz = np.where(np.isnan(frequency_hz), NOMINAL_FREQUENCY_HZ[signals], frequency_hz)
        has_orbit = store.valid(satellite, time)

        # The replaced ephemerides ride along at the end, to be compared at the same instant.
        known, renewed = has_orbit.nonzero()[0], satellite.searchsorted(replaced)
        positions_m, clock_s = store.orbits.states(
            np.concatenate((satellite[known], satellite[renewed] + SATELLITE_SLOTS)),
            time,
            codes_m[0, np.concatenate((known, renewed))] / -SPEED_OF_LIGHT_MPS,
        )
        distances_m, directions = lines_of_sight(positions_m, site.ecef_m)
        paths_m = distances_m - SPEED_OF_LIGHT_MPS * clock_s
        geometry = np.full((len(satellite), 5), np.nan)
        geometry[known, :3] = directions[: len(known)] @ site.to_enu.T
        geometry[known, 3], geometry[known, 4] = distances_m[: len(known)], paths_m[: len(known)]
        east, north, up, range_m, path_m = geometry.T
        ephemeris_jump_m = np.zeros(len(satellite))
        ephemeris_jump_m[renewed] = paths_m[len(known) :] - path_m[renewed]

        elevation_rad, azimuth_rad = np.arcsin(np.minimum(up, 1.0)), np.arctan2(east, north)
        mapping = atmosphere.troposphere_mapping(up)
        obliquity = atmosphere.ionosphere_obliquity(elevation_rad) * (L1_HZ / frequency_hz[0]) ** 2
        look = (site, time, elevation_rad, azimuth_rad)
        ionosphere_m = obliquity * atmosphere.vertical_ionosphere_m(store.ionosphere, *look)
        ionosphere_jump_m: Floats | float = 0.0
        new_ionosphere = store.ionosphere != self._ionosphere
        if new_ionosphere:
            ionosphere_jump_m = (
                obliquity * atmosphere.vertical_ionosphere_m(self._ionosphere, *look) - ionosphere_m
            )
            self._ionosphere = store.ionosphere

        delays_m = store.group_delays_m(satellite, signals)
        codes_m = codes_m - delays_m
        carriers_m = epoch.carrier_m[rows]  # an open half cycle drops out of differences
        spread = np.where(dual, (frequency_hz[0] / frequency_hz[1]) ** 2 - 1, np.nan)
        path_m = path_m + self._zenith_troposphere_m * mapping
        slipped = epoch.slipped[rows]
        return Sky(
            time_s=time.seconds,
            satellite=satellite,
            constellation=satellite // SLOTS_PER_CONSTELLATION,
            signal=signals[0],
            second_signal=np.where(dual, signals[1], -1),
            has_orbit=has_orbit,
            direction=geometry[:, :3],
            range_m=range_m,
            elevation_deg=np.degrees(elevation_rad),
            azimuth_deg=np.degrees(azimuth_rad) % 360,
            cn0_dbhz=epoch.cn0_dbhz[rows[0]],
            obliquity=obliquity,
            troposphere_mapping=mapping,
            ionosphere_m=ionosphere_m,
            code_m=codes_m[0] - path_m - ionosphere_m,
            carrier_m=carriers_m[0] - path_m + ionosphere_m,
            code_ionosphere_m=(codes_m[1] - codes_m[0]) / spread - ionosphere_m,
            carrier_ionosphere_m=(carriers_m[0] - carriers_m[1]) / spread - ionosphere_m,
            slipped=slipped[0],
            second_slipped=slipped[1] | new_ionosphere,
            model_jump_m=ephemeris_jump_m + ionosphere_jump_m,
            ephemeris_jump_m=ephemeris_jump_m,
            carrier_model_jump_m=ephemeris_jump_m - ionosphere_jump_m,
        )


def choose_signals(epoch: Epoch) -> tuple[Integers, Integers, Flags]:
    """The satellites; the rows (2, n) of their best signal and of a second band; and who has a second."""
    measured = (epoch.code_m > 0) & (epoch.code_m < _LONGEST_CODE_M)
    keys = np.where(measured, epoch.satellite * len(SIGNALS) + epoch.signal, -1)
    return _choose(keys.astype(np.int32).tobytes())


@lru_cache(maxsize=8)  # the tracked signals seldom change
def _choose(packed_keys: bytes) -> tuple[Integers, Integers, Flags]:
    keys = np.frombuffer(packed_keys, np.int32)
    order = keys.argsort(kind="stable")[np.count_nonzero(keys < 0) :]
    satellite, signal = np.divmod(keys[order].astype(int), len(SIGNALS))
    begins = np.ones(len(order), dtype=bool)
    begins[1:] = satellite[1:] != satellite[:-1]
    first, group, frequency_hz = begins.nonzero()[0], begins.cumsum() - 1, NOMINAL_FREQUENCY_HZ[signal]
    apart = (np.abs(frequency_hz - frequency_hz[first[group]]) > _LEAST_BAND_SEPARATION_HZ).nonzero()[0][::-1]
    second = first.copy()
    second[group[apart]] = apart  # the last one assigned stays, and that is the preferred one
    return satellite[first], order[np.array((first, second))], first != second
