"""CNAV, F/NAV and B-CNAV on real frames, against the older messages of the same satellites."""

from collections import defaultdict

import numpy as np
import pytest

from stationd.formats.framer import Framer, Protocol
from stationd.formats.navigation import glonass, lnav
from stationd.formats.ubx.identities import RXM_SFRBX
from stationd.formats.ubx.subframes import SubframeDecoder
from stationd.gnss.ephemeris import KeplerEphemeris
from stationd.gnss.orbits import OrbitTable
from stationd.gnss.records import Epoch, IonosphereParameters, SignalDelays, SignalHealth
from stationd.gnss.satellites import SATELLITE_BY_NAME, Constellation
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.simulation.constellation import ephemeris_at
from stationd.simulation.receiver import DEFAULT_START
from tests.support.monitoring import records_of
from tests.support.outside import recording


def of_type(name, kind):
    return [each for each in records_of(name) if isinstance(each, kind)]


@pytest.mark.parametrize(
    ("name", "message", "fewest"),
    [
        ("x20p-walk", "CNAV", 4),
        ("f9p-station", "CNAV", 4),
        ("x20p-walk", "FNAV", 7),
        ("x20p-walk", "B-CNAV1", 7),
    ],
)
def test_orbits_and_clocks_agree_with_the_older_message(name, message, fewest):
    by_satellite, time = defaultdict(dict), of_type(name, Epoch)[-1].time
    for each in of_type(name, KeplerEphemeris):
        by_satellite[each.satellite][each.message.spare] = each
    pairs = [each for each in by_satellite.values() if len(each) == 2 and each[True].message == message]
    assert len(pairs) >= fewest
    for pair in pairs:
        table = OrbitTable(2)
        for row, each in enumerate(pair.values()):
            table.set(row, each)
        positions_m, clocks_s = table.states(np.arange(2), time, np.zeros(2))
        assert np.linalg.norm(positions_m[0] - positions_m[1]) < 1
        assert abs(clocks_s[0] - clocks_s[1]) * SPEED_OF_LIGHT_MPS < 0.4


def test_both_beidou_messages_give_the_same_delay_for_b2a():
    own = [
        each.delays_s
        for each in of_type("x20p-walk", SignalDelays)
        if each.satellite == SATELLITE_BY_NAME["C42"]
    ]
    assert {"1D" in each for each in own} == {True, False}
    assert {round(each["5P"] * SPEED_OF_LIGHT_MPS, 2) for each in own} == {-0.31}


def test_a_log_of_frames_alone_gives_plausible_delays():
    decoder = SubframeDecoder()
    frames = Framer().feed(recording("x20p-frames-only").path.read_bytes(), final=True)
    payloads = [
        each.data[6:-2] for each in frames if each.protocol is Protocol.UBX and each.data[2:4] == RXM_SFRBX
    ]
    records = [each for payload in payloads for each in decoder.decode(payload, DEFAULT_START, 18)]
    delays_s = [
        value for each in records if isinstance(each, SignalDelays) for value in each.delays_s.values()
    ]
    assert delays_s and max(map(abs, delays_s)) < 100e-9


@pytest.mark.parametrize(
    ("name", "satellite", "source", "codes"),
    [
        ("x20p-walk", "C50", "B-CNAV1", ("",)),
        ("x20p-walk", "C50", "B-CNAV2", ("",)),
        ("x20p-walk", "E14", "FNAV", ("5", "8")),
        ("x20p-walk", "G10", "CNAV", ("5",)),
        ("f9p-station", "E20", "E1 dummy", ("",)),
    ],
)
def test_real_statements_of_bad_health_are_heard(name, satellite, source, codes):
    own = [each for each in of_type(name, SignalHealth) if each.satellite == SATELLITE_BY_NAME[satellite]]
    assert {each.unhealthy_codes for each in own if each.source == source} == {codes}


@pytest.mark.parametrize("subframe", range(5))
def test_the_alert_flag_counts_in_every_subframe(subframe):
    ionosphere = IonosphereParameters(Constellation.GPS, (0.0,) * 4, (0.0,) * 4)
    bits = lnav.encode(ephemeris_at(1, DEFAULT_START, None), ionosphere, 18, DEFAULT_START + 6 * subframe)
    for alert, codes in ((0, ()), (1, ("",))):
        assert lnav.LnavDecoder().decode(1, bits | alert << 198, DEFAULT_START)[0].unhealthy_codes == codes


@pytest.mark.parametrize("string", [5, 7, 9, 11, 13, 15])
def test_ln_counts_in_every_string_that_has_it(string):
    bits = glonass._with_check_bits(string << 80 | 1 << 8)
    (health,) = glonass.GlonassDecoder().decode(SATELLITE_BY_NAME["R01"], 1, bits, 1, DEFAULT_START, 18)
    assert health.unhealthy_codes == ("",)
