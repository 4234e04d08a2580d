"""A receiver with its own RTCM on the port, and the position that such a stream states."""

import pytest

from stationd.formats.framer import rtcm_frame
from stationd.formats.stream import StreamDecoder
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.receiver import DEFAULT_ECEF_M, DEFAULT_START
from tests.support.bases import base_epochs

ELSEWHERE_M = Site.at(DEFAULT_ECEF_M).displaced((0.6, 0, 0))


def watch(monitor, pieces, decoder=None):
    records = (decoder or StreamDecoder()).feed(b"".join(pieces), final=True)
    reports = list(filter(None, map(monitor.process, records)))
    return reports, [(each.cause.kind, each.firing) for each in monitor.alarms.take_changes()]


def rtcm(epochs):
    return [ephemerides + ranges for _, ranges, ephemerides in epochs]


def test_raw_data_takes_over_whenever_it_appears_and_sets_a_guessed_week_right():
    pieces = [ranges + raw * (index >= 10) for index, (raw, ranges, _) in enumerate(base_epochs())]
    decoder = StreamDecoder(today=DEFAULT_START + 50 * 604_800, live=True)
    reports, alarms = watch(Monitor("", DEFAULT_ECEF_M, MonitorSettings()), pieces, decoder)
    assert len(reports) == len(pieces) and reports[-1].state == "ok" and not alarms


def test_a_position_beside_raw_data_is_checked():
    pieces = [raw + ranges for raw, ranges, _ in base_epochs(ELSEWHERE_M)]
    assert watch(Monitor("", DEFAULT_ECEF_M, MonitorSettings()), pieces)[1] == [("position_offset", True)]


@pytest.mark.parametrize("restarted", [False, True])
def test_a_changed_position_is_an_alarm_until_it_is_cleared(restarted):
    monitor, later = Monitor("", None, MonitorSettings()), rtcm(base_epochs(ELSEWHERE_M))
    decoder = StreamDecoder(date=DEFAULT_START)
    assert not watch(monitor, rtcm(base_epochs())[:10], decoder)[1]
    if restarted:
        memory, monitor = monitor.memory(), Monitor("", None, MonitorSettings())
        monitor.inherit(memory)
    reports, alarms = watch(monitor, later[10:20], decoder)
    assert alarms == [("position_offset", True)]
    assert reports[-1].surveyed_ecef_m == pytest.approx(DEFAULT_ECEF_M, abs=1e-3)
    monitor.accept()
    reports, alarms = watch(monitor, later[20:], decoder)
    assert alarms == [("position_offset", False)]
    assert reports[-1].surveyed_ecef_m == pytest.approx(ELSEWHERE_M, abs=1e-3)


@pytest.mark.parametrize(("stated", "taken"), [(19, 19), (255, None), (0, None)])
def test_the_leap_seconds_of_1013_are_taken_if_they_can_be_true(stated, taken):
    message = rtcm_frame((1013 << 60 | stated << 2).to_bytes(9, "big"))
    records = StreamDecoder("rtcm", DEFAULT_START).feed(message + base_epochs()[0][1], final=True)
    assert next(each for each in records if isinstance(each, Epoch)).leap_seconds == taken
