"""Streams that carry two stations, and messages of one epoch that are stamped apart."""

import pytest

from stationd.formats.framer import Framer, rtcm_frame, rtcm_message
from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch, StationPosition
from stationd.simulation.receiver import DEFAULT_ECEF_M, DEFAULT_START
from tests.support.bases import base_epochs
from tests.support.outside import recording

ELSEWHERE_M = (DEFAULT_ECEF_M[0] + 500, *DEFAULT_ECEF_M[1:])


def payloads(data):
    return [each.data[3:-3] for each in Framer().feed(data)]


def is_msm(payload):
    return 1071 <= rtcm_message(payload) <= 1137


def with_field(payload, end_bit, bits, change):
    value, shift, mask = int.from_bytes(payload, "big"), 8 * len(payload) - end_bit, (1 << bits) - 1
    return (value & ~(mask << shift) | change(value >> shift & mask) << shift).to_bytes(len(payload), "big")


def station(number, ecef_m=DEFAULT_ECEF_M, keep=lambda _: True):
    """Its frames, for each of twenty epochs."""
    return [
        b"".join(
            rtcm_frame(with_field(each, 24, 12, lambda _: number)) for each in payloads(ranges) if keep(each)
        )
        for _, ranges, _ in base_epochs(ecef_m, 20)
    ]


def decoded(pieces, **options):
    """The second and the size of each epoch, the positions, and the note."""
    decoder = StreamDecoder(date=DEFAULT_START, **options)
    records = decoder.feed(b"".join(pieces), final=True)
    epochs = [
        (round(each.time - DEFAULT_START), len(each.signal)) for each in records if isinstance(each, Epoch)
    ]
    positions = {round(each.ecef_m[0]) for each in records if isinstance(each, StationPosition)}
    return epochs, positions, decoder.stations.note


@pytest.fixture(scope="module")
def alone():
    return decoded(station(7))


def interleaved(*stations):
    return [each for pieces in zip(*stations, strict=True) for each in pieces]


def test_of_two_stations_the_first_is_followed_and_the_other_is_named(alone):
    epochs, positions, note = decoded(interleaved(station(7), station(902, ELSEWHERE_M)))
    assert (epochs, positions) == alone[:2] and alone[2] is None
    assert "7 is followed, and 902 passed over" in note


def test_the_owner_may_choose_the_other_and_is_told_of_a_number_that_is_not_there():
    both = interleaved(station(7), station(902, ELSEWHERE_M))
    assert decoded(both, station_id=902)[1] == {round(ELSEWHERE_M[0])}
    epochs, _, note = decoded(both, station_id=5)
    assert not epochs and "no observations of station 5, but of 7, 902" in note


def test_the_other_station_does_not_stand_in_when_the_followed_one_stops(alone):
    ours = [*station(7)[:5], *[b""] * 15]
    assert decoded(interleaved(ours, station(902, ELSEWHERE_M)))[:2] == (alone[0][:5], alone[1])


def test_the_position_of_a_station_that_joins_later_is_not_taken_before_its_first_msm(alone):
    late = [*[b""] * 10, *station(902, ELSEWHERE_M)[:10]]
    assert decoded(interleaved(station(7), late))[:2] == alone[:2]


def test_a_new_number_takes_over_and_no_epoch_is_lost(alone):
    assert decoded(station(7)[:8] + station(8)[8:]) == alone


@pytest.mark.parametrize("described_first", [True, False])
def test_a_description_that_a_caster_adds_under_its_own_number_counts(alone, described_first):
    parts = [station(0, keep=lambda each: not is_msm(each)), station(7, keep=is_msm)]
    assert decoded(interleaved(*parts[:: 1 if described_first else -1])) == alone


def test_a_real_stream_of_two_stations_gives_each_whole():
    data = recording("rtcm-two-stations").path.read_bytes()
    for chosen, other in ((None, 902), (902, 0)):
        decoder = StreamDecoder(station_id=chosen)
        records = decoder.feed(data, final=True)
        times = [each.time.nanoseconds for each in records if isinstance(each, Epoch)]
        assert len(times) >= 36 and times == sorted(set(times)) and decoder.stations.passed_over == {other}
        assert any(isinstance(each, StationPosition) for each in records) == (chosen == 902)


@pytest.mark.parametrize(
    ("first", "wrong", "error_s", "settled_after"),
    [(1087, 1087, 1, 0), (1087, 1087, 2, 0), (1127, 1127, 14, 0), (1087, 1087, -1, 3), (1077, 1087, 1, 3)],
)
def test_a_constellation_on_a_wrong_time_scale_does_not_date_the_epoch(
    alone, first, wrong, error_s, settled_after
):
    pieces = []
    for ranges in station(7, keep=is_msm):
        messages = sorted(payloads(ranges), key=lambda each: rtcm_message(each) != first)
        for at, each in enumerate(messages, 1):
            shift_ms = 1000 * error_s * (rtcm_message(each) == wrong)
            more = at < len(messages)
            stamped = with_field(each, 54, 30, shift_ms.__add__)
            pieces.append(rtcm_frame(with_field(stamped, 55, 1, lambda _, more=more: more)))
    assert decoded(pieces)[0][settled_after - 20 :] == alone[0][settled_after:]


def test_a_stream_of_the_compact_msm_is_told_which_to_switch_on():
    decoder = StreamDecoder(date=DEFAULT_START)
    for ranges in station(7, keep=lambda each: rtcm_message(each) == 1077):
        decoder.feed(rtcm_frame(with_field(payloads(ranges)[0], 12, 12, lambda _: 1073)))
    assert "only MSM1 to MSM3 (1073): switch on MSM4" in decoder.legacy_problem
