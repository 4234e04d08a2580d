"""An epoch less everything that can be modelled at the surveyed point."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, some
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.sky_cells import cells_of
from stationd.gnss.time import GpsTime
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.forecast import Forecast
from stationd.integrity.measure.outlook import Outlook
from stationd.integrity.measure.roster import RosterKeeper


class Signals(NamedTuple):
    """One row for each signal with a pseudorange, by satellite and then by preference."""

    epoch_row: Integers
    owner: Integers  # the row of its satellite in the sky
    starts: Integers  # for each satellite, the row of its first signal
    satellite: Integers
    constellation: Integers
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


class Sky(NamedTuple):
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
    refinement_m: Floats  # to add for work on centimetres: the tide, and a finer troposphere
    ephemeris_jump_m: Floats  # how far a new ephemeris moved the residuals
    signals: Signals


class SkyModel:
    def __init__(self, site: Site, store: EphemerisStore) -> None:
        self.site = site
        self._store, self._rosters = store, RosterKeeper()
        self._forecast, self._outlook = Forecast(site, store.orbits), Outlook(site)

    def observe(self, epoch: Epoch) -> Sky:
        store, time, roster = self._store, epoch.time, self._rosters.of(epoch)
        satellite, rows, owner = roster.satellite, roster.epoch_row, roster.owner
        replaced = store.adopt(time, satellite)
        has_orbit, code_m = store.valid(satellite, time), epoch.code_m[rows]

        flight_s = code_m[roster.starts] / -SPEED_OF_LIGHT_MPS
        geometry = self._geometry(satellite, has_orbit, time, flight_s)
        direction, range_m, path_m = geometry[:, :3].copy(), geometry[:, 3], geometry[:, 4]
        ephemeris_jump_m = np.zeros(len(satellite))
        if replaced:  # the old ephemeris is compared with the new at the same instant
            renewed = satellite.searchsorted(replaced)
            old_m = self._forecast.at(satellite[renewed] + SATELLITE_SLOTS, time, flight_s[renewed])[:, -1]
            ephemeris_jump_m[renewed] = old_m - path_m[renewed]

        model = store.ionosphere
        conditions = self._outlook.at(
            time,
            model,
            (satellite.tobytes(), has_orbit.tobytes(), store.orbits.revisions[satellite].tobytes()),
            direction,
            lambda ahead_s: self._geometry(satellite, has_orbit, time, flight_s + ahead_s)[:, :3],
        )
        group_delay_m, unstated_delay_m, unhealthy = store.signal_facts(
            roster.signal_satellite, roster.signal
        )
        delay_m = roster.dispersion * conditions.ionosphere_m[owner]
        path_m = (path_m + conditions.troposphere_m)[owner]
        return Sky(
            time_s=time.seconds,
            satellite=satellite,
            constellation=roster.constellation,
            has_orbit=has_orbit,
            had_orbit=np.isfinite(store.reference_s[satellite]),
            healthy=store.healthy[satellite],
            accuracy_m=store.accuracy_m[satellite],
            channel=store.channel[satellite],
            direction=direction,
            range_m=range_m,
            elevation_deg=conditions.elevation_deg,
            azimuth_deg=conditions.azimuth_deg,
            cell=cells_of(conditions.elevation_deg, conditions.azimuth_deg),
            troposphere_mapping=conditions.troposphere_mapping,
            obliquity=conditions.obliquity,
            ionosphere_m=conditions.ionosphere_m,
            ionosphere_model=model,
            refinement_m=conditions.refinement_m,
            ephemeris_jump_m=ephemeris_jump_m,
            signals=Signals(
                epoch_row=rows,
                owner=owner,
                starts=roster.starts,
                satellite=roster.signal_satellite,
                constellation=roster.constellation[owner],
                signal=roster.signal,
                slot=roster.slot,
                dispersion=roster.dispersion,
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
        """As `Forecast.at`, and NaN without an orbit."""
        if not some(~has_orbit):
            return self._forecast.at(satellite, time, offsets_s)
        known = self._forecast.at(satellite[has_orbit], time, offsets_s[has_orbit])
        geometry = np.full((len(satellite), known.shape[1]), np.nan)
        geometry[has_orbit] = known
        return geometry
