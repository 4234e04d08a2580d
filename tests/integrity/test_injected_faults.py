from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.geodesy import Site
from stationd.gnss.records import AntennaState, ReceiverStatus
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Reason, State
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.faults import RangeFault
from stationd.simulation.range_trials import LOW_BAND_DEG, Scenario
from stationd.simulation.trials import measure_baseline, run_trials
from tests.support.monitoring import moved, records_of, restarted, run, scattered
from tests.support.outside import recording

M8P = "m8p-open-sky"


def new_monitor(name=M8P, ecef_m=None):
    return Monitor("test", ecef_m or recording(name).ecef_m, MonitorSettings())


@pytest.mark.parametrize("name", [M8P, "f9p-station", "tlse-1hz"])
def test_detection_targets(name):
    deadlines_s = {
        Scenario("step", 10, step_m=3): (2, 6),
        Scenario("ramp", 25, ramp_mps=0.05): (20, None),
        Scenario("four", 7, satellites=4, step_m=30): (2, 6),
        Scenario("constellation", 7, satellites=0, step_m=100): (2, 6),
        Scenario("low", 20, step_m=10, band_deg=LOW_BAND_DEG): (2, None),
    }
    if name != M8P:
        deadlines_s[Scenario("signal", 20, step_m=5, one_signal=True, band_deg=(0, 90))] = (2, None)
    span_s = measure_baseline(records_of(name), new_monitor(name)).monitored_s
    trials = list(run_trials(records_of(name), new_monitor(name), list(deadlines_s), span_s, 20))
    for scenario, (exclusion_s, alarm_s) in deadlines_s.items():
        met = [
            trial.excluded_after_s is not None
            and trial.excluded_after_s <= exclusion_s
            and (alarm_s is None or (trial.alarm_after_s is not None and trial.alarm_after_s <= alarm_s))
            and not (trial.wrong_alarms or trial.wrongly_excluded)
            for trial in trials
            if trial.scenario is scenario
        ]
        assert len(met) >= 10
        assert np.mean(met) >= 0.95, scenario.name


def test_a_small_step_is_excluded_while_it_lasts_and_then_readmitted():
    result = run(M8P, [RangeFault(("G22",), 100, 800, step_m=3)], until_s=900)
    assert result.excluded_at("G22")[:700] == list(range(100, 800))
    assert 829 <= result.excluded_at("G22")[-1] <= 835
    assert [alarm.firing for _, alarm in result.alarms if alarm.cause.satellite == "G22"] == [True, False]


@pytest.mark.parametrize(
    "fault",
    [
        RangeFault(("G22",), 100, step_m=30, carrier=False),
        RangeFault(("G22",), 0, step_m=100),
        RangeFault(("G22",), 100, ramp_mps=0.05),
        RangeFault(("G22",), 100, ramp_mps=0.5),
    ],
)
def test_lasting_errors_become_a_satellite_fault_within_five_minutes(fault):
    result = run(M8P, [fault], until_s=fault.start_s + 300)
    assert result.causes() == [("satellite_fault", "G22")]


def test_a_brief_code_error_is_excluded_at_once_and_is_never_critical():
    result = run(M8P, [RangeFault(("G22",), 100, 150, step_m=30, carrier=False)], until_s=250)
    assert result.excluded_at("G22")[0] == 100
    assert {(alarm.cause.kind, alarm.severity) for _, alarm in result.alarms} == {("range_anomaly", "info")}


@pytest.mark.parametrize("method", ["surveyed", "classic"])
def test_exactly_the_three_faulty_satellites_are_blamed(method):
    result = run(M8P, [RangeFault(("G03", "G22", "G01"), 300, step_m=100)], until_s=330, method=method)
    assert sorted(result.causes()) == [("satellite_fault", name) for name in ("G01", "G03", "G22")]


@pytest.mark.parametrize("carrier", [True, False])
def test_a_constellation_offset_is_one_alarm_that_resolves(carrier):
    result = run(M8P, [RangeFault(("R",), 100, 200, step_m=100, carrier=carrier)], until_s=280)
    assert result.causes() == [("constellation_fault", "GLONASS")]
    assert dict(result.reports)[150].state is State.DEGRADED
    assert result.monitor.alarms.open == ()


@pytest.mark.parametrize("method", ["surveyed", "classic"])
def test_a_sky_that_agrees_on_nothing_is_unresolved(method):
    result = run(
        M8P, alter=lambda epoch, at_s, _: scattered(epoch) if at_s >= 60 else epoch, until_s=80, method=method
    )
    assert result.causes() == [("unresolved_fault", None)]
    assert result.reports[-1][1].state is State.FAULT


@pytest.mark.parametrize("name", [M8P, "tlse-1hz"])
@pytest.mark.parametrize("error_enu_m", [(20, 0, 0), (0, 0, 20), (0, 0, -46), (3000, -4000, 0)])
def test_wrong_coordinates_blame_no_satellite(name, error_enu_m):
    result = run(name, ecef_m=Site.at(recording(name).ecef_m).displaced(error_enu_m), until_s=120)
    assert result.causes() == [("position_mismatch", None)]
    assert result.reports[-1][1].assessment.offset_enu_m == pytest.approx(-np.array(error_enu_m), abs=10)


@pytest.mark.parametrize("name", [M8P, "f9p-station", "tlse-1hz"])
@pytest.mark.parametrize("jump_enu_m", [(0.15, 0, 0), (0, -0.09, 0.12), (0, 0, 0.15)])
def test_an_antenna_jump_is_measured_latched_and_cleared_by_its_return(name, jump_enu_m):
    move = moved(lambda elapsed_s: np.multiply(jump_enu_m, 50 <= elapsed_s < 80))
    result = run(name, alter=move, until_s=90)
    ((at_s, alarm),) = result.fired()
    assert alarm.cause.kind == "antenna_moved" and at_s <= 60
    words = alarm.summary.replace(",", "").split()
    estimate_m = [float(words[words.index(axis) + 1]) for axis in ("east", "north", "up")]
    assert np.linalg.norm(np.subtract(estimate_m, jump_enu_m)) < 0.05
    assert dict(result.reports)[79].state is State.FAULT
    assert result.monitor.alarms.open == ()


def test_cycle_slips_raise_nothing():
    cycles = (1, -2, 5, 17, -100, 100_000)
    names = ("G01", "G03", "G17", "G22", "R07", "G11")
    slips = [
        RangeFault((name,), 60 + 10 * turn, step_m=0.1903 * count, code=False)
        for turn, (name, count) in enumerate(zip(names, cycles, strict=True))
    ]
    result = run(M8P, slips, until_s=180)
    assert result.alarms == []
    assert [result.excluded_at(name) for name in names] == [[]] * len(names)


@pytest.mark.parametrize("milliseconds", [1, -1, 21])
def test_a_clock_reset_raises_nothing(milliseconds):
    def reset(epoch, elapsed_s, _):
        step_s = milliseconds * 1e-3 * (elapsed_s >= 60)
        step_m = step_s * SPEED_OF_LIGHT_MPS
        return replace(
            epoch, time=epoch.time + step_s, code_m=epoch.code_m + step_m, carrier_m=epoch.carrier_m + step_m
        )

    result = run(M8P, alter=reset, until_s=120)
    assert result.alarms == []
    clean = run(M8P, until_s=120)
    assert [report.reason for _, report in result.reports] == [report.reason for _, report in clean.reports]


def test_a_new_ephemeris_is_checked_against_the_old():
    monitor = run(M8P, until_s=100).monitor
    satellite = SATELLITE_BY_NAME["G22"]
    (old,) = [
        each for each in run(M8P, until_s=100).reports[-1][1].ephemerides if each.satellite == satellite
    ]
    monitor.process(replace(old, issue=old.issue + 1, clock_bias_s=old.clock_bias_s + 2e-7))
    result = run(M8P, monitor=monitor, from_s=101, until_s=110)
    table = result.reports[0][1].satellites
    assert table.reason[table.satellite == satellite] == Reason.EPHEMERIS_JUMP
    assert result.causes() == [("satellite_fault", "G22")]


def test_an_open_antenna_cable_is_reported():
    monitor = new_monitor()
    monitor.process(ReceiverStatus(antenna=AntennaState.OPEN))
    assert run(M8P, monitor=monitor, until_s=10).fired(["antenna_fault"])


def test_too_few_satellites_is_unmonitored_not_ok():
    result = run(M8P, until_s=130, elevation_mask_deg=70)
    assert {report.state for _, report in result.reports} == {State.UNMONITORED}
    assert result.fired(["unmonitored"])


@pytest.mark.parametrize("moved_m", [0.0, 1.0])
def test_a_small_fault_outlasts_a_restart_and_better_coordinates(moved_m):
    faults, ecef_m = (
        [RangeFault(("G22",), 80, step_m=3)],
        Site.at(recording(M8P).ecef_m).displaced((moved_m, 0, 0)),
    )
    monitor = restarted(run(M8P, faults, until_s=100).monitor, ecef_m)
    result = run(M8P, faults, monitor=monitor, from_s=105, until_s=400)
    assert result.excluded_at("G22") == list(range(105, 401)) and result.alarms == []
