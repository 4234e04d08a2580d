import math

import numpy as np
import pytest

from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.integrity.report import Reason, State
from tests.support.monitoring import run

SOUND_LINKS = [
    *("m8p-open-sky", "f9p-station", "esbc-day", "nya1-day", "tlse-1hz"),
    *("rtcm-station", "rtcm-week-end", "rtcm-msm7"),
]
INTERFERENCE = ("jamming", "spoofing", "antenna_fault")


@pytest.mark.parametrize("name", [*SOUND_LINKS, "m8p-lossy-link", "f9p-lossy-link"])
def test_a_healthy_sky_is_quiet_monitored_and_bounded(name):
    result = run(name)
    reports = [report for _, report in result.reports]
    reports = reports[[report.state is State.UNMONITORED for report in reports].index(False) :]
    monitored = [report for report in reports if report.state is not State.UNMONITORED]

    assert result.causes() == []
    assert result.fired(INTERFERENCE) == []
    for report in monitored:
        if report.horizontal_protection_m is not None:
            assert math.hypot(*report.offset_enu_m[:2]) < report.horizontal_protection_m
            assert abs(report.offset_enu_m[2]) < report.vertical_protection_m
    if name in SOUND_LINKS:
        reasons = np.concatenate([report.satellites.reason for report in monitored])
        assert len(monitored) >= 0.99 * len(reports)
        assert np.mean(reasons[reasons < Reason.BELOW_MASK] != Reason.CONSISTENT) <= 0.02


def test_the_storm_is_the_ionosphere_and_nothing_else():
    result = run("amc2-storm")
    assert result.causes() == []
    assert result.fired(["ionosphere"])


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
    assert run(name).fired(kinds)


def test_a_carried_antenna_is_named_and_no_satellite_is_blamed():
    result = run("m8p-moved")
    assert result.fired(["antenna_moved"])
    assert result.fired(["satellite_fault"]) == []


def test_the_clean_bench_raises_nothing():
    assert run("bench-clean").alarms == []
