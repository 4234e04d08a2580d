import math

import numpy as np
import pytest

from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Reason, State, Status
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.trials import named
from tests.support.monitoring import only, run

SOUND_LINKS = [
    *("m8p-open-sky", "f9p-station", "esbc-day", "nya1-day", "tlse-1hz"),
    *("rtcm-station", "rtcm-week-end", "rtcm-msm7"),
]
INTERFERENCE = ("jamming", "spoofing", "antenna_fault", "reception_degraded", "clock_jump")
# These receivers surveyed themselves, and their own 1005 is this far from the recording's coordinates.
STATED_WRONGLY = {"m8p-lossy-link": "3.39 m", "m8p-lossy-hour": "3.51 m"}


def assert_only_true_offsets(name, result):
    summaries = [alarm.summary for _, alarm in result.fired(["position_offset"])]
    assert len(summaries) == (name in STATED_WRONGLY)
    assert all(f"RTCM stream is {STATED_WRONGLY[name]}" in each for each in summaries)


@pytest.mark.parametrize("name", [*SOUND_LINKS, "m8p-lossy-link", "f9p-lossy-link"])
def test_a_healthy_sky_is_quiet_monitored_and_bounded(name):
    result = run(name)
    reports = [report for _, report in result.reports]
    reports = reports[[report.state is State.UNMONITORED for report in reports].index(False) :]
    monitored = [report for report in reports if report.state is not State.UNMONITORED]

    assert result.critical() == []
    assert result.fired(INTERFERENCE) == []
    assert_only_true_offsets(name, result)
    for report in monitored:
        if report.assessment.horizontal_protection_m is not None:
            assert math.hypot(*report.assessment.offset_enu_m[:2]) < report.assessment.horizontal_protection_m
            assert abs(report.assessment.offset_enu_m[2]) < report.assessment.vertical_protection_m
    if name in SOUND_LINKS:
        reasons = np.concatenate([report.satellites.reason for report in monitored])
        levels_m = [each.assessment.horizontal_protection_m or math.inf for each in monitored]
        assert 3 < np.median(levels_m) < 30
        assert len(monitored) >= 0.99 * len(reports)
        assert np.mean(reasons[reasons < Reason.BELOW_MASK] != Reason.CONSISTENT) <= 0.02


def longest_exclusion_s(result):
    since_s, longest_s = {}, 0
    for at_s, report in result.reports:
        since_s = {each: since_s.get(each, at_s) for each in named(report, Status.EXCLUDED)}
        longest_s = max(longest_s, at_s - min(since_s.values(), default=at_s))
    return longest_s


@pytest.mark.parametrize(
    "name",
    [
        *("brus-mistracking", "rtkbase-five-hours", "kms3-rinex4"),  # benchmarks/quiet.py runs them all
        *("m8p-lossy-hour", "rtcm-split-epochs", "f9p-asia", "f9p-weak", "legacy-raw"),
    ],
)
def test_nobody_is_paged_at_other_sites(name):
    result = run(name)
    assert result.critical() == []
    assert_only_true_offsets(name, result)
    assert State.FAULT not in {report.state for _, report in result.reports}


@pytest.mark.parametrize("name", ["galb-347", "upc1-slips"])
def test_a_slip_costs_minutes(name):
    result = run(name)
    assert result.critical() == [] and longest_exclusion_s(result) <= 600


@pytest.mark.parametrize("name", ["amc2-storm", "wuhn-solar-maximum", "kour-scintillation"])
def test_a_storm_is_the_ionosphere_and_nothing_else(name):
    result = run(name)
    states = [report.state for _, report in result.reports]
    assert result.critical() == [] and result.fired(["ionosphere"])
    assert State.FAULT not in states and states.count(State.UNMONITORED) < 0.01 * len(states)


def test_a_storm_on_one_band_pages_nobody():
    result = run("amc2-storm", alter=lambda epoch, *_: only(epoch, epoch.frequency_hz > 1.5e9))
    assert result.critical() == [] and result.fired(["ionosphere"])


@pytest.mark.parametrize("name", ["beidou-weak-slip", "beidou-multipath", "rtcm-repeated-epochs"])
def test_a_poor_site_is_neither_a_fault_nor_a_storm(name):
    result = run(name)
    assert result.critical() == [] and not result.fired(["ionosphere"])
    assert State.FAULT not in {report.state for _, report in result.reports}


def test_a_station_that_cannot_check_itself_blames_no_satellite():
    assert set(run("ceda-bad-receiver", until_s=21_000).critical()) <= {"unmonitored", "unresolved_fault"}


def test_an_obstructed_sky_is_unmonitored_and_nothing_else():
    assert set(run("poor-sky").critical()) == {"unmonitored"}


def test_one_wrong_position_is_one_alarm_and_a_geostationary_reflection_is_none():
    result = run("beidou-geo-day", monitor=Monitor("test", None, MonitorSettings()))
    assert result.story(without="range_anomaly") == ["+position_offset"]


@pytest.mark.parametrize(
    ("name", "alarm"),
    [
        ("ebre-bad-orbit", "+satellite_fault G17"),
        ("opec-bad-beidou", "+constellation_fault BeiDou"),
        ("sdr-spoofing", "+spoofing"),
        ("dgar-real-fault", "+satellite_fault R11"),
    ],
)
def test_a_true_event_is_one_alarm(name, alarm):
    result = run(name)
    assert len(result.critical()) == 1 and alarm in result.story()
    assert not any("nan" in each.summary for _, each in result.alarms)


def test_an_impossible_orbit_is_never_used():
    result = run("rtcm-bad-ephemeris")
    assert result.critical() == [] and result.last.state is State.OK
    assert not any("E11" in named(report, Status.USED) for _, report in result.reports)


def test_an_unhealthy_satellite_is_shown_and_pages_nobody():
    result = run("tlse-g27-fault")
    assert result.causes() == []
    for _, report in result.reports:
        row = report.satellites.satellite == SATELLITE_BY_NAME["G27"]
        assert report.satellites.reason[row] == Reason.UNHEALTHY
        assert 260 < report.satellites.residual_m[row] < 400


def test_the_real_fault_is_found_without_its_health_flag():
    result = run("tlse-g27-fault", trust_health=False)
    assert len(result.excluded_at("G27")) == len(result.reports)
    assert result.causes() == [("satellite_fault", "G27")]


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("bench-jamming", ["jamming"]),
        ("bench-spoofing", ["spoofing", "position_mismatch"]),
        ("cold-start", ["spoofing"]),
    ],
)
def test_real_interference_is_named(name, kinds):
    result = run(name)
    assert result.fired(kinds) and not result.fired(["satellite_fault"])


def test_a_carried_antenna_is_named_and_no_satellite_is_blamed():
    result = run("m8p-moved")
    assert result.fired(["antenna_moved"])
    assert result.fired(["satellite_fault"]) == []


def test_the_clean_bench_raises_nothing():
    assert run("bench-clean").alarms == []
