"""What firmware does to signals and time tags, through the real process. None of it may page anybody."""

import pytest

from stationd.formats.framer import ubx_frame
from stationd.formats.ubx.identities import MON_RF, RXM_SFRBX, SEC_SIG
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.time import SECONDS_PER_WEEK, GpsTime
from stationd.simulation.receiver import DEFAULT_START, SimulatedReceiver
from tests.support.outside import recording
from tests.support.processes import until
from tests.support.streams import recorded_epochs, with_payloads, with_ranges

GALILEO, GLONASS = 2, 6


def used_systems(station):
    return {name[0] for name, each in station.satellites().items() if each["status"] == "used"}


def assert_quiet(station):
    assert station.status()["state"] == "ok"
    assert "FIRING" not in station.log() and "excluded" not in station.log()


@pytest.mark.parametrize("words", [8, 9])
def test_galileo_is_read_with_eight_words_or_nine(start, words):
    def padded(payload):
        if payload[0] != GALILEO:
            return payload
        return payload[:4] + bytes([words]) + payload[5:] + b"\x55" * 4 * (words - 8)

    station = start()
    station.play(2, alter=lambda data: with_payloads(data, RXM_SFRBX, padded))
    assert used_systems(station) == set("GREC")


def test_an_x20s_new_signals_are_counted_apart_from_errors_and_its_l5_costs_no_satellite(start):
    station, epochs = start(ecef_m=recording("x20p-walk").ecef_m), recorded_epochs("x20p-walk")
    station.push(b"".join(epochs), len(epochs))
    assert station.link()["unsupported_frames_total"] > 0 and station.link()["damaged_frames_total"] == 0
    assert "link_errors" not in station.log() and used_systems(station) >= set("GC")
    assert not [
        name
        for name, each in station.satellites().items()
        if name[0] == "G" and each["reason"] == "unhealthy"
    ]


def test_a_glonass_satellite_of_unknown_slot_is_passed_over(start):
    def forget_slots(_, blocks):
        blocks["number"][(blocks["gnss"] == GLONASS) & (blocks["number"] % 2 == 0)] = 255

    def nameless(payload):
        return (
            payload[:1] + b"\xff" + payload[2:] if payload[0] == GLONASS and payload[1] % 2 == 0 else payload
        )

    station = start()
    station.play(5, alter=lambda data: with_payloads(with_ranges(data, forget_slots), RXM_SFRBX, nameless))
    assert {int(name[1:]) % 2 for name in station.satellites() if name[0] == "R"} == {1}
    assert_quiet(station)


def test_a_jamming_flag_stuck_at_zero_is_unknown_and_sec_sig_decides(start):
    station, stuck = start(), ubx_frame(MON_RF, bytes([0, 1, 0, 0]) + bytes(24))
    station.play(2, alter=lambda data: stuck + data)
    assert station.status()["epoch"]["interference"]["jamming"] == "unknown"
    station.play(7, alter=lambda data: ubx_frame(SEC_SIG, bytes([2, 3 << 1 | 1, 0, 0])) + stuck + data)
    assert "reports jamming" in station.alarms()["jamming"]


def test_time_tags_are_not_rounded(start):
    station = start()
    station.receiver = SimulatedReceiver(start=DEFAULT_START + -0.001, rate_hz=1 / 1.001)
    station.play(20)
    assert station.status()["epoch"]["tow"] % 1 == pytest.approx(0.018, abs=1e-6)
    assert (
        max(abs(each["residual_m"]) for each in station.satellites().values() if each["status"] == "used")
        < 1.5
    )
    assert_quiet(station)


@pytest.mark.parametrize("milliseconds", [1, -21])
def test_a_clock_reset_fails_no_satellite(start, milliseconds):
    def reset(header, blocks):
        header["tow_s"] += milliseconds / 1000
        blocks["code_m"] += milliseconds / 1000 * SPEED_OF_LIGHT_MPS
        blocks["lock_ms"] = 0

    station = start()
    station.play(15)
    station.play(15, alter=lambda data: with_ranges(data, reset))
    assert_quiet(station)


def test_a_cold_start_is_acquiring_and_pages_nobody(start):
    station = start()
    cold = with_payloads(with_ranges(station.receiver.next_epoch(), week=0), RXM_SFRBX, lambda _: None)
    # Each round takes at least 50 ms, so these outlast the 8 s that silence is given.
    until(lambda: station.link()["frames_total"] > 220, meanwhile=lambda: station.terminal.write(cold))
    status = station.status()
    assert (status["state"], status["epochs_total"]) == ("unmonitored", 0) and "acquiring" in status["reason"]
    station.play(65)
    assert_quiet(station)


@pytest.mark.parametrize("week", [2047, 2400, 3071])
def test_saturday_turns_to_sunday_whatever_the_hosts_date(start, week):
    station = start()
    station.receiver = SimulatedReceiver(start=GpsTime.from_week(week, SECONDS_PER_WEEK - 70))
    station.play(140)
    assert station.status()["epoch"]["week"] == week + 1 and used_systems(station) == set("GREC")
    assert_quiet(station)


def test_a_week_old_ephemeris_does_not_look_fresh(start):
    station = start()
    station.play(3)
    station.receiver = SimulatedReceiver(start=DEFAULT_START + SECONDS_PER_WEEK)
    station.play(alter=lambda data: with_payloads(data, RXM_SFRBX, lambda _: None))
    assert {each["reason"] for each in station.satellites().values()} <= {"stale_ephemeris", "no_ephemeris"}
    assert station.get("/healthz")[0] == 503


def test_glonass_waits_until_the_leap_seconds_are_known(start):
    station = start()
    station.play(5, alter=lambda data: with_ranges(data, leap_seconds=15, status=0))
    assert used_systems(station) == set("GEC")
    station.play(65)
    assert used_systems(station) == set("GREC")
    assert_quiet(station)
