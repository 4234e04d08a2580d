"""What is remembered, or shown by the code alone, counts only as far as the present carriers bear it out."""

import math
from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.records import ReceiverStatus, Threat
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Reason, State
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import DEFAULT_ECEF_M
from stationd.simulation.surroundings import Jamming, Obstruction
from stationd.simulation.trials import directions_of
from tests.support.monitoring import (
    SKY,
    SLOW_SKY,
    befallen,
    epochs_among,
    moved,
    only,
    records_of,
    restarted,
    rows_of,
    run,
)


def loud(result):
    return [each for each in result.story() if "range_anomaly" not in each and "reception" not in each]


def test_trees_cost_signals_and_are_counted_by_direction_and_wake_nobody():
    result = run(SLOW_SKY, alter=befallen(Obstruction(0, math.inf, azimuth_deg=90, elevation_deg=50)))
    assert loud(result) == [] and all(report.state.sound for _, report in result.reports)
    by_sector = result.monitor.site.exclusions.reshape(-1, 24).sum(axis=0)
    assert by_sector[:12].sum() > 100 and by_sector[13:23].sum() == 0 and result.monitor.site.obstructed
    assert sum(at_s > 3600 for at_s, _ in result.fired(["range_anomaly"])) < by_sector.sum() / 20


def test_the_slip_of_a_lone_weak_signal_is_never_blamed_though_its_code_jumps_along():
    def alter(epoch, at_s, _):
        own = rows_of(epoch, "G01")
        epoch = replace(
            epoch,
            code_m=epoch.code_m - 7.2 * own * (240 <= at_s < 300),
            carrier_m=epoch.carrier_m + 7.2 * own * (at_s >= 300),
            cn0_dbhz=np.where(own & (at_s < 400), 29.0, epoch.cn0_dbhz),
        )
        return only(epoch, ~own | rows_of(epoch, "G01", "1C"))

    result = run(SLOW_SKY, alter=alter, until_s=1800)
    assert loud(result) == [] and max(result.excluded_at("G01"), default=0) < 700


@pytest.mark.parametrize(("obstructed", "story"), [(False, ["+satellite_fault G01"]), (True, [])])
def test_one_carrier_proves_nothing_at_a_site_that_disturbs_high_satellites_every_day(obstructed, story):
    monitor = Monitor("test", DEFAULT_ECEF_M, MonitorSettings())
    monitor.site.recent_high = 50.0 * obstructed
    result = run(
        SKY,
        [RangeFault(("G01",), 20, step_m=8)],
        alter=lambda epoch, *_: only(epoch, epoch.frequency_hz > 1.5e9),
        alter_first=True,
        monitor=monitor,
        until_s=30,
    )
    assert loud(result) == story and result.excluded_at("G01") == list(range(20, 31))


def test_codes_that_agree_on_another_point_do_not_move_an_antenna_whose_carriers_are_still():
    def alter(epoch, at_s, latest):
        return replace(
            epoch, code_m=epoch.code_m - (at_s >= 20) * directions_of(latest, epoch) @ (40, 0, 120)
        )

    result = run(SKY, alter=alter, until_s=40)
    assert (
        not result.fired(["position_mismatch", "antenna_moved"]) and result.last.antenna.position.length_m < 2
    )


def test_multipath_between_the_codes_of_two_bands_is_no_storm():
    def alter(epoch, at_s, _):
        return replace(
            epoch,
            code_m=epoch.code_m
            + 7 * np.sin(epoch.satellite * 2.0 + at_s / 900) * (epoch.frequency_hz < 1.5e9),
        )

    result = run(SLOW_SKY, alter=alter, until_s=1800)
    assert (
        not result.fired(["ionosphere"])
        and max(each.figures["storm_ratio"] for _, each in result.reports) < 0.5
    )


def test_a_rejected_repeater_leaves_no_trace_in_the_antennas_position():
    def alter(epoch, at_s, latest):
        epoch = replace(epoch, slipped=epoch.slipped | (at_s in (600, 1500)))
        return moved(lambda _: (50 * (600 <= at_s < 1500), 0, 0))(epoch, at_s, latest)

    result = run(SLOW_SKY, alter=alter, until_s=2400)
    assert loud(result) == ["+position_mismatch", "-position_mismatch"]
    assert [at_s for at_s, report in result.reports if not report.state.sound] == list(range(600, 1500, 30))
    assert max(report.antenna.position.length_m for _, report in result.reports[10:]) < 1


def test_epochs_that_come_twice_are_dropped_and_a_true_jump_back_is_spoofing():
    result = run(SKY, until_s=10)
    epochs = epochs_among(records_of(SKY))
    assert [result.monitor.process(each) for each in epochs[4:8]] == [None] * 4
    assert result.monitor.process(replace(epochs[4], code_m=epochs[4].code_m + 0.3)).state is State.FAULT
    assert [each.cause.kind for each in result.monitor.alarms.take_changes()] == ["spoofing"]


def test_a_spoofing_flag_that_is_no_longer_sent_ends():
    monitor = run(SKY, until_s=5).monitor
    monitor.process(ReceiverStatus(spoofing=Threat.WARNING))
    result = run(SKY, monitor=monitor, from_s=6, until_s=90)
    assert result.story() == ["+spoofing", "-spoofing"] and dict(result.reports)[30].state is State.OK


@pytest.mark.parametrize(("count", "state"), [(3, State.UNMONITORED), (4, State.OK)])
def test_it_takes_three_degrees_of_freedom_to_be_monitored(count, state):
    table = run(SKY, until_s=0).last.satellites
    kept = table.satellite[(table.reason == 0) & (table.satellite < 64)][:count]
    assert (
        run(
            SKY,
            alter=lambda epoch, *_: only(epoch, np.isin(epoch.satellite, kept)),
            alter_first=True,
            until_s=12,
        ).last.state
        is state
    )


@pytest.mark.parametrize(("wait_s", "story"), [(300, []), (1000, ["+unmonitored"])])
def test_the_wait_for_fresh_ephemerides_after_an_outage_is_no_second_page(wait_s, story):
    result = run(SLOW_SKY, until_s=60)
    for epoch in epochs_among(records_of(SLOW_SKY))[: wait_s // 30]:
        report = result.monitor.process(replace(epoch, time=epoch.time + 6 * 3600))
    assert set(report.satellites.reason) <= {Reason.STALE_EPHEMERIS, Reason.NO_EPHEMERIS}
    assert [
        f"+{each.cause.kind}" for each in result.monitor.alarms.take_changes() if each.severity == "critical"
    ] == story


def test_a_saved_exclusion_ends_when_its_satellite_is_seen_sound_or_not_at_all():
    faults = [RangeFault(("G01",), 60, step_m=40), RangeFault(("E21",), 60, step_m=40)]
    monitor = restarted(run(SLOW_SKY, faults, until_s=150).monitor)
    result = run(
        SLOW_SKY,
        monitor=monitor,
        alter=lambda epoch, *_: only(epoch, ~rows_of(epoch, "E21")),
        alter_first=True,
        from_s=180,
        until_s=2100,
    )
    endings = {
        alarm.cause.satellite: alarm.summary for _, alarm in result.alarms if alarm.severity == "critical"
    }
    assert "agrees" in endings["G01"] and "no longer be checked" in endings["E21"]
    assert SATELLITE_BY_NAME["E21"] not in monitor.memory().range_biases and monitor.memory().faults == {}


@pytest.mark.parametrize(
    ("changed", "kind"),
    [
        ({"faults": [RangeFault(("E",), 20, step_m=60)]}, "constellation_fault"),
        ({"alter": befallen(Jamming(20, math.inf, 8))}, "jamming"),
    ],
)
def test_clear_accepts_another_receiver_or_antenna(changed, kind):
    monitor = run(SKY, until_s=30, **changed).monitor
    monitor.accept()
    result = run(
        SKY,
        monitor=monitor,
        from_s=31,
        until_s=200,
        **(
            {
                "alter_first": True,
                "alter": lambda epoch, at_s, _: Jamming(20, math.inf, 8).apply(epoch, at_s, None),
            }
            if "alter" in changed
            else changed
        ),
    )
    ((_, alarm),) = result.alarms
    assert alarm.cause.kind == kind and "accepted" in alarm.summary and result.last.state is State.OK


@pytest.mark.parametrize(
    ("accepted", "words"),
    [(False, "back at its usual place, from up to"), (True, "accepted the antenna's new place,")],
)
def test_the_end_of_a_movement_says_how_far_it_went_and_what_ended_it(accepted, words):
    path = moved(lambda at_s: (np.interp(at_s, [20, 50, 90, 91], [0, 0.6, 0.6, 0.6 * accepted]), 0, 0))
    first = run(SKY, alter=path, until_s=80)
    assert "so far" in first.alarms[0][1].summary
    if accepted:
        first.monitor.accept()
    later = run(
        SKY,
        monitor=first.monitor,
        alter=lambda epoch, at_s, _: path(epoch, at_s, first.last),
        alter_first=True,
        from_s=81,
        until_s=100,
    )
    assert later.story() == ["-antenna_moved"]
    assert float(later.alarms[0][1].summary.split(words)[1].split()[0]) == pytest.approx(0.6, abs=0.03)
