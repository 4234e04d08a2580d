import math
from dataclasses import replace

import pytest

from stationd.gnss.ephemeris import is_plausible
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import SATELLITE_BY_NAME, Constellation
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.simulation.constellation import ephemeris_at
from stationd.simulation.receiver import DEFAULT_START


@pytest.mark.parametrize(
    ("alpha", "beta", "taken"),
    [(1e-8, 9e4, True), (0, 9e4, False), (math.nan, 9e4, False), (1e-8, math.inf, False)],
)
def test_only_ionosphere_parameters_that_a_satellite_could_send_are_taken(alpha, beta, taken):
    store = EphemerisStore()
    parameters = IonosphereParameters(Constellation.GPS, (alpha, 0, 0, 0), (beta, 0, 0, 0))
    store.add(parameters)
    assert (store.ionosphere is parameters) is taken


@pytest.mark.parametrize(
    ("change", "plausible"),
    [
        ({}, True),
        ({"root_semi_major_axis": 5289.0}, True),  # E14 and E18
        ({"root_semi_major_axis": 4096.0}, False),
        ({"root_semi_major_axis": 6493.4}, False),  # a real shell, but not Galileo's
        ({"clock_time": DEFAULT_START + 86_400}, False),
    ],
)
def test_an_orbit_must_lie_where_its_constellation_flies(change, plausible):
    assert is_plausible(replace(ephemeris_at(SATELLITE_BY_NAME["E11"], DEFAULT_START), **change)) is plausible
