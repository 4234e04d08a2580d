from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.geodesy import Site
from stationd.gnss.records import Broadcast, Epoch, IonosphereParameters
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.model.prefit import PrefitModel
from stationd.simulation.receiver import DEFAULT_ECEF_M
from tests.support.monitoring import SKY, only, records_of

SITE = Site.at(DEFAULT_ECEF_M)


def wrong_orbit(epoch, store):
    store.add(replace(old := store.broadcasts(epoch.time.seconds)[0], node_rad=old.node_rad + 0.1))
    return epoch


def other_ionosphere(epoch, store):
    store.add(IonosphereParameters(store.ionosphere.constellation, (4e-8, 0, 0, 0), (1e5, 0, 0, 0)))
    return epoch


@pytest.mark.parametrize(
    "change",
    [
        lambda epoch, _: epoch,
        lambda epoch, _: only(epoch, epoch.satellite != epoch.satellite[0]),
        lambda epoch, _: only(epoch, np.arange(len(epoch.signal))[::-1]),
        lambda epoch, _: replace(epoch, time=epoch.time + -300),
        wrong_orbit,
        other_ionosphere,
    ],
)
def test_the_sky_between_its_steps_is_the_one_worked_out_afresh(change):
    store, count = EphemerisStore(), 0
    model = PrefitModel(SITE, store)
    for record in records_of(SKY):
        if isinstance(record, Broadcast) and not count:
            store.add(record)
        if isinstance(record, Epoch) and (count := count + 1) < 25:
            epoch = change(record, store) if count == 15 else record
            sky, fresh = model.observe(epoch), PrefitModel(SITE, store).observe(epoch)
            high = fresh.elevation_deg > 10
            assert high.sum() > 25
            assert (
                np.abs(sky.signals.carrier_m - fresh.signals.carrier_m)[high[sky.signals.satellite_row]].max()
                < 2e-4
            )
            assert np.abs(sky.tide_and_mapping_m - fresh.tide_and_mapping_m)[high].max() < 1e-4
            assert sky.elevation_deg == pytest.approx(fresh.elevation_deg, abs=1e-3, nan_ok=True)
            assert sky.azimuth_deg == pytest.approx(fresh.azimuth_deg, abs=1e-2, nan_ok=True)
