import math

import pytest

from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import Constellation
from stationd.integrity.measure.ephemerides import EphemerisStore


@pytest.mark.parametrize(
    ("alpha", "beta", "taken"),
    [(1e-8, 9e4, True), (0, 9e4, False), (math.nan, 9e4, False), (1e-8, math.inf, False)],
)
def test_only_ionosphere_parameters_that_a_satellite_could_send_are_taken(alpha, beta, taken):
    store, parameters = (
        EphemerisStore(),
        IonosphereParameters(Constellation.GPS, (alpha, 0, 0, 0), (beta, 0, 0, 0)),
    )
    store.add(parameters)
    assert (store.ionosphere is parameters) is taken
