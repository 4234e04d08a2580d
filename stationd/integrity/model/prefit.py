"""Prefit residuals: each code and carrier, less everything that can be modelled at the surveyed point."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, some
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.sky_cells import cells_of
from stationd.gnss.time import GpsTime
from stationd.integrity.model.atmosphere_interpolation import AtmosphereInterpolator
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.model.orbit_interpolation import OrbitInterpolator
from stationd.integrity.model.signal_index import SignalIndexCache


class Signals(NamedTuple):
    """One row for each signal with a pseudorange, by satellite and then by preference."""

    epoch_row: Integers
    satellite_row: Integers  # the row of its satellite
    starts: Integers  # for each satellite, the row of its first signal
    satellite: Integers
    constellation: Integers
    signal: Integers
    slot: Integers
    gamma: Floats  # (f_L1 / f)^2: its delay in the ionosphere over that of L1
    cn0_dbhz: Floats
    code_m: Floats
    group_delay_m: Floats  # as taken off the code
    unstated_delay_m: Floats  # the sigma of that, where no message states it
    unhealthy: Flags  # as broadcast, for this signal or its whole satellite
    carrier_m: Floats  # up to a constant
    slipped: Flags  # by the receiver's account


class Prefit(NamedTuple):
    """One row for each satellite. Residuals still hold the receiver's clock, and are NaN without an orbit."""

    time_s: float
    satellite: Integers
    constellation: Integers
    has_orbit: Flags
    had_orbit: Flags
    healthy: Flags  # as broadcast
    accuracy_m: Floats  # as broadcast
    channel: Floats  # GLONASS's; 0 for the others
    third_generation: Flags  # of BeiDou
    direction: Floats  # unit vectors to the satellites: east, north, up
    range_m: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    cell: Integers  # see gnss/sky_cells.py
    troposphere_mapping: Floats
    wet_mapping: Floats
    obliquity: Floats  # slant over vertical delay in the ionosphere
    ionosphere_m: Floats  # as modelled, on L1
    ionosphere_model: IonosphereParameters
    tide_and_mapping_m: Floats  # to add for work on centimetres: the tide, and a finer troposphere
    ephemeris_jump_m: Floats  # how far a new ephemeris moved the residuals
    ephemeris_jumps_m: Floats  # and the sum of that, since the last interruption
    band_counts: Floats  # of satellites, by constellation: a column for each band, and one for all
    signals: Signals


class PrefitModel:
    def __init__(self, site: Site, store: EphemerisStore) -> None:
        self.site = site
        self._store, self._indexes = store, SignalIndexCache()
        self._orbits, self._atmosphere = OrbitInterpolator(site, store.orbits), AtmosphereInterpolator(site)
        self._ephemeris_jumps_m = np.zeros(SATELLITE_SLOTS)

    def observe(self, epoch: Epoch) -> Prefit:
        store, time, index = self._store, epoch.time, self._indexes.of(epoch)
        satellite, rows, satellite_row = index.satellite, index.epoch_row, index.satellite_row
        replaced = store.adopt(time, satellite)
        has_orbit, code_m = store.valid(satellite, time), epoch.code_m[rows]

        flight_s = code_m[index.starts] / -SPEED_OF_LIGHT_MPS
        geometry = self._geometry(satellite, has_orbit, time, flight_s)
        direction, range_m, path_m = geometry[:, :3].copy(), geometry[:, 3], geometry[:, 4]
        ephemeris_jump_m = np.zeros(len(satellite))
        if replaced:  # the old ephemeris is compared with the new at the same instant
            renewed = satellite.searchsorted(replaced)
            old_m = self._orbits.at(satellite[renewed] + SATELLITE_SLOTS, time, flight_s[renewed])[:, -1]
            ephemeris_jump_m[renewed] = old_m - path_m[renewed]
            self._ephemeris_jumps_m[satellite] += ephemeris_jump_m

        model = store.ionosphere
        conditions = self._atmosphere.at(
            time,
            model,
            (satellite.tobytes(), has_orbit.tobytes(), store.orbits.revisions[satellite].tobytes()),
            direction,
            lambda ahead_s: self._geometry(satellite, has_orbit, time, flight_s + ahead_s)[:, :3],
        )
        group_delay_m, unstated_delay_m, unhealthy = store.signal_facts(index.signal_satellite, index.signal)
        delay_m = index.gamma * conditions.ionosphere_m[satellite_row]
        path_m = (path_m + conditions.troposphere_m)[satellite_row]
        return Prefit(
            time_s=time.seconds,
            satellite=satellite,
            constellation=index.constellation,
            has_orbit=has_orbit,
            had_orbit=np.isfinite(store.reference_s[satellite]),
            healthy=store.healthy[satellite],
            accuracy_m=store.accuracy_m[satellite],
            channel=store.channel[satellite],
            third_generation=store.third_generation[satellite],
            direction=direction,
            range_m=range_m,
            elevation_deg=conditions.elevation_deg,
            azimuth_deg=conditions.azimuth_deg,
            cell=cells_of(conditions.elevation_deg, conditions.azimuth_deg),
            troposphere_mapping=conditions.troposphere_mapping,
            wet_mapping=conditions.wet_mapping,
            obliquity=conditions.obliquity,
            ionosphere_m=conditions.ionosphere_m,
            ionosphere_model=model,
            tide_and_mapping_m=conditions.tide_and_mapping_m,
            ephemeris_jump_m=ephemeris_jump_m,
            ephemeris_jumps_m=self._ephemeris_jumps_m[satellite],
            band_counts=index.band_counts,
            signals=Signals(
                epoch_row=rows,
                satellite_row=satellite_row,
                starts=index.starts,
                satellite=index.signal_satellite,
                constellation=index.constellation[satellite_row],
                signal=index.signal,
                slot=index.slot,
                gamma=index.gamma,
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

    def _geometry(self, satellite: Integers, has_orbit: Flags, time: GpsTime, offsets_s: Floats) -> Floats:
        """As `OrbitInterpolator.at`, and NaN without an orbit."""
        if not some(~has_orbit):
            return self._orbits.at(satellite, time, offsets_s)
        known = self._orbits.at(satellite[has_orbit], time, offsets_s[has_orbit])
        geometry = np.full((len(satellite), known.shape[1]), np.nan)
        geometry[has_orbit] = known
        return geometry
