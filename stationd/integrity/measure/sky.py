"""An epoch less everything that can be modelled at the surveyed point."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stationd.gnss import atmosphere
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS, SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import (
    L1_HZ,
    NOMINAL_FREQUENCY_HZ,
    SIGNALS_PER_SATELLITE,
    SPEED_OF_LIGHT_MPS,
    signal_slots,
)
from stationd.gnss.sky_cells import cells_of
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.forecast import Forecast

_LONGEST_CODE_M = 1e8  # a geostationary range, and a receiver clock that is 0.2 s off


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Signals:
    """One row for each signal with a pseudorange, by satellite and then by preference."""

    epoch_row: Integers
    owner: Integers  # the row of its satellite in the sky
    starts: Integers  # for each satellite, the row of its first signal
    signal: Integers
    slot: Integers
    dispersion: Floats  # its delay in the ionosphere over that of L1
    cn0_dbhz: Floats
    code_m: Floats
    group_delay_m: Floats  # as taken off the code
    unstated_delay_m: Floats  # the sigma of that, where no message states it
    unhealthy: Flags  # as broadcast, for this signal or its whole satellite
    carrier_m: Floats  # up to a constant
    slipped: Flags  # by the receiver's account


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Sky:
    """One row for each satellite. Residuals still hold the receiver's clock, and are NaN without an orbit."""

    time_s: float
    satellite: Integers
    constellation: Integers
    has_orbit: Flags
    had_orbit: Flags
    healthy: Flags  # as broadcast
    accuracy_m: Floats  # as broadcast
    channel: Floats  # GLONASS's; 0 for the others
    direction: Floats  # unit vectors to the satellites: east, north, up
    range_m: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    cell: Integers  # see gnss/sky_cells.py
    troposphere_mapping: Floats
    obliquity: Floats  # slant over vertical delay in the ionosphere
    ionosphere_m: Floats  # as modelled, on L1
    ionosphere_model: IonosphereParameters
    ephemeris_jump_m: Floats  # how far a new ephemeris moved the residuals
    signals: Signals


class SkyModel:
    def __init__(self, site: Site, store: EphemerisStore) -> None:
        self.site = site
        self._store, self._forecast = store, Forecast(site, store.orbits)
        self._zenith_troposphere_m = atmosphere.zenith_troposphere_m(site)

    def observe(self, epoch: Epoch) -> Sky:
        store, time = self._store, epoch.time
        measured = (epoch.code_m > 0) & (epoch.code_m < _LONGEST_CODE_M)
        slots = np.where(measured, signal_slots(epoch.satellite, epoch.signal), -1)
        rows, slot, satellite, starts, owner = _layout(slots.astype(np.int32).tobytes())
        signal, code_m, frequency_hz = epoch.signal[rows], epoch.code_m[rows], epoch.frequency_hz[rows]
        frequency_hz = np.where(np.isnan(frequency_hz), NOMINAL_FREQUENCY_HZ[signal], frequency_hz)
        replaced = store.adopt(time, satellite)
        has_orbit = store.valid(satellite, time)

        flight_s, geometry = code_m[starts] / -SPEED_OF_LIGHT_MPS, np.full((len(satellite), 5), np.nan)
        geometry[has_orbit] = self._forecast.at(satellite[has_orbit], time, flight_s[has_orbit])
        east, north, up, range_m, path_m = geometry.T.copy()
        ephemeris_jump_m = np.zeros(len(satellite))
        if replaced:  # the old ephemeris is compared with the new at the same instant
            renewed = satellite.searchsorted(replaced)
            old_m = self._forecast.at(satellite[renewed] + SATELLITE_SLOTS, time, flight_s[renewed])[:, -1]
            ephemeris_jump_m[renewed] = old_m - path_m[renewed]

        elevation_rad, azimuth_rad = np.arcsin(np.minimum(up, 1.0)), np.arctan2(east, north)
        mapping = atmosphere.troposphere_mapping(up)
        obliquity = atmosphere.ionosphere_obliquity(elevation_rad)
        model = store.ionosphere
        ionosphere_m = obliquity * atmosphere.vertical_ionosphere_m(
            model, self.site, time, elevation_rad, azimuth_rad
        )
        dispersion = (L1_HZ / frequency_hz) ** 2
        group_delay_m, unstated_delay_m, unhealthy = store.signal_facts(satellite[owner], signal)
        delay_m = dispersion * ionosphere_m[owner]
        path_m = (path_m + self._zenith_troposphere_m * mapping)[owner]
        elevation_deg, azimuth_deg = np.degrees(elevation_rad), np.degrees(azimuth_rad) % 360
        return Sky(
            time_s=time.seconds,
            satellite=satellite,
            constellation=satellite // SLOTS_PER_CONSTELLATION,
            has_orbit=has_orbit,
            had_orbit=np.isfinite(store.reference_s[satellite]),
            healthy=store.healthy[satellite],
            accuracy_m=store.accuracy_m[satellite],
            channel=store.channel[satellite],
            direction=geometry[:, :3].copy(),
            range_m=range_m,
            elevation_deg=elevation_deg,
            azimuth_deg=azimuth_deg,
            cell=cells_of(elevation_deg, azimuth_deg),
            troposphere_mapping=mapping,
            obliquity=obliquity,
            ionosphere_m=ionosphere_m,
            ionosphere_model=model,
            ephemeris_jump_m=ephemeris_jump_m,
            signals=Signals(
                epoch_row=rows,
                owner=owner,
                starts=starts,
                signal=signal,
                slot=slot,
                dispersion=dispersion,
                cn0_dbhz=epoch.cn0_dbhz[rows],
                code_m=code_m - group_delay_m - path_m - delay_m,
                group_delay_m=group_delay_m,
                unstated_delay_m=unstated_delay_m,
                unhealthy=unhealthy,
                # A half cycle that is still open drops out of the differences.
                carrier_m=epoch.carrier_m[rows] - path_m + delay_m,
                slipped=epoch.slipped[rows],
            ),
        )


@lru_cache(maxsize=8)  # the tracked signals seldom change
def _layout(packed_slots: bytes) -> tuple[Integers, Integers, Integers, Integers, Integers]:
    """The epoch's rows in order, without repeats; their slots; and how they group into satellites."""
    slots = np.frombuffer(packed_slots, np.int32).astype(int)
    rows = slots.argsort(kind="stable")
    rows = rows[(slots[rows] >= 0) & _begins(slots[rows])]
    satellites = slots[rows] // SIGNALS_PER_SATELLITE
    first = _begins(satellites)
    return rows, slots[rows], satellites[first], first.nonzero()[0], first.cumsum() - 1


def _begins(ordered: Integers) -> Flags:
    """Where a value differs from the one before."""
    begins = np.ones(len(ordered), dtype=bool)
    begins[1:] = ordered[1:] != ordered[:-1]
    return begins
