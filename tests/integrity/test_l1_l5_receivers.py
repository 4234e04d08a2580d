"""Receivers without L2, E5b or B3I, and the health of single signals."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from stationd.formats.navigation import glonass
from stationd.gnss.ephemeris import KeplerEphemeris
from stationd.gnss.records import Epoch, SignalHealth
from stationd.gnss.satellites import SATELLITE_BY_NAME, SATELLITE_NAMES
from stationd.gnss.signals import SIGNALS
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.constellation import ephemeris_at
from stationd.simulation.receiver import DEFAULT_START
from stationd.storage import saved_state
from tests.support.monitoring import SKY, only, position_of, records_of, run


def l1_and_l5(epoch, *_):
    return only(epoch, np.array([SIGNALS[each].code[0] in "15" for each in epoch.signal]))


def last_report(name, change, **settings):
    monitor = Monitor("test", position_of(name), MonitorSettings(**settings))
    reports = [monitor.process(each) for each in map(change, records_of(name)) if each]
    return next(filter(None, reversed(reports)))


def sent(report, system):
    epoch = report.epoch
    rows = zip(epoch.satellite[report.vouched], epoch.signal[report.vouched], strict=True)
    return {
        (SATELLITE_NAMES[each], SIGNALS[signal].code)
        for each, signal in rows
        if SATELLITE_NAMES[each][0] == system
    }


@pytest.mark.parametrize(
    ("name", "method"),
    [("tlse-1hz", "surveyed"), ("tlse-g27-fault", "surveyed"), ("tlse-g27-fault", "classic")],
)
def test_no_healthy_satellite_has_a_standing_residual(name, method):
    result, sigmas = run(name, alter=l1_and_l5, method=method), defaultdict(list)
    for _, report in result.reports[1:]:
        table = report.satellites
        for row in (table.reason < 20).nonzero()[0]:
            sigmas[table.satellite[row]].append(table.residual_m[row] / table.sigma_m[row])
    assert len(sigmas) > 25 and not result.critical()
    assert max(abs(np.mean(each)) for each in sigmas.values()) < 2


def test_the_newer_messages_alone_carry_three_constellations():
    def newer(record):
        if isinstance(record, KeplerEphemeris) and not record.message.spare:
            return None
        return l1_and_l5(record) if isinstance(record, Epoch) else record

    report = last_report("x20p-walk", newer, method="classic")
    assert all(sent(report, system) for system in "GEC")
    (row,) = (report.satellites.satellite == SATELLITE_BY_NAME["C42"]).nonzero()[0]
    assert report.satellites.reason[row] == 0 and not any(name == "C50" for name, _ in sent(report, "C"))


@pytest.mark.parametrize("trusted", [True, False])
def test_gps_l5_is_sent_unless_its_flag_is_trusted(trusted):
    report = last_report("x20p-walk", lambda each: each, method="classic", trust_gps_l5_health=trusted)
    assert (("G10", "5Q") in sent(report, "G")) is not trusted and ("G10", "1C") in sent(report, "G")


@pytest.mark.parametrize(("message", "bit", "band"), [("FNAV", 0o020, "5"), ("INAV", 0o200, "7")])
def test_a_galileo_signal_that_is_out_of_service_is_left_out_alone(message, bit, band):
    def flagged(record):
        own = isinstance(record, KeplerEphemeris) and record.message == message
        return replace(record, health=record.health | bit) if own else record

    before, after = (sent(last_report("rtcm-msm7", each), "E") for each in (lambda each: each, flagged))
    assert before > after == {each for each in before if each[1][0] not in band + "8"}


def test_bad_health_outlasts_a_restart_and_ends_when_it_is_taken_back():
    first, satellite = run(SKY, until_s=5), SATELLITE_BY_NAME["E21"]
    first.monitor.process(SignalHealth(satellite, "FNAV", first.last.epoch.time, ("5",)))
    monitor = Monitor("test", position_of(SKY), MonitorSettings())
    monitor.inherit(saved_state.read(saved_state.write(first.monitor.memory())))
    later = run(SKY, monitor=monitor, from_s=6, until_s=9)
    assert later.left_out_at("E21", "5Q") == [6, 7, 8, 9] and later.last.state == "ok"
    monitor.process(SignalHealth(satellite, "FNAV", later.last.epoch.time, ()))
    assert run(SKY, monitor=monitor, from_s=10, until_s=12).left_out_at("E21", "5Q") == []


def test_gps_l5_is_sent_by_default():
    monitor = run(SKY, until_s=5).monitor
    monitor.process(
        SignalHealth(SATELLITE_BY_NAME["G01"], "CNAV", run(SKY, until_s=5).last.epoch.time, ("5",))
    )
    assert ("G01", "5Q") in sent(run(SKY, monitor=monitor, from_s=6, until_s=7).last, "G")


@pytest.mark.parametrize(
    ("bn", "ln", "later_ln", "healthy"),
    [(0, 1, 0, True), (0, 0, 1, True), (0, 1, 1, False), (1, 0, 0, False)],
)
def test_where_glonass_health_flags_contradict_each_other_the_ranges_decide(bn, ln, later_ln, healthy):
    satellite = SATELLITE_BY_NAME["R09"]
    values = glonass.values_from(ephemeris_at(satellite, DEFAULT_START), DEFAULT_START, 18)
    values |= {"unhealthy": bn, "failed": ln, "relayed_later_failed": later_ln}
    assert glonass.ephemeris_from(values, satellite, 2, DEFAULT_START, 18).healthy is healthy
