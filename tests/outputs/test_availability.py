"""Availability, and the strip of states."""

from dataclasses import replace
from datetime import timedelta

import pytest

from stationd.integrity.report import State
from stationd.outputs.history.availability import last_day
from stationd.outputs.history.sampler import LOSS_FIELDS, USED_FIELDS, HistorySampler, merged
from stationd.outputs.series import BinnedSeries
from tests.support.monitoring import SKY, run


@pytest.fixture(scope="module")
def report():
    last = run(SKY, until_s=5).reports[-1][1]
    return replace(last, utc=last.utc.replace(second=0, microsecond=0))


def day_of(report, states, silent_s=0.0, forget=()):
    """`states` is by the seconds since the start."""
    sampler, minutes = HistorySampler(), BinnedSeries(1500, 60, merged)
    for at_s, state in states.items():
        epoch = replace(report.epoch, time=report.epoch.time + at_s)
        moved = replace(report, epoch=epoch, utc=report.utc + timedelta(seconds=at_s), state=state)
        if point := sampler.point(moved):
            minutes.add(point["time_s"], point)
    points = [{key: each[key] for key in each if key not in forget} for each in minutes.points]
    return last_day(points, 60, report.utc.timestamp() + max(states), silent_s)


def test_a_short_fault_costs_its_seconds_and_marks_its_minute(report):
    states = {at_s: State.FAULT if 130 <= at_s < 135 else State.DEGRADED for at_s in range(300)}
    day = day_of(report, states)
    assert day["unavailable_s"] == 5 and day["available_ratio"] == pytest.approx(294 / 299, abs=1e-3)
    assert [(each["state"], each["end_s"] - each["start_s"]) for each in day["stretches"]] == [
        ("degraded", 120),
        ("fault", 60),
        ("degraded", 119),
    ]
    # An earlier release stored only each minute's worst state.
    assert day_of(report, states, forget=("since_s", "watched_s", "available_s"))["unavailable_s"] == 60


@pytest.mark.parametrize("interval_s", [0.5, 1, 30, 120])
def test_an_outage_counts_against_it_and_a_lost_epoch_does_not(report, interval_s):
    times_s = [interval_s * each for each in range(40) if each != 20]
    assert day_of(report, dict.fromkeys(times_s, State.OK))["unavailable_s"] == 0
    times_s += [times_s[-1] + 1000 + interval_s * each for each in range(1, 10)]
    day = day_of(report, dict.fromkeys(times_s, State.OK), silent_s=50)
    assert day["unavailable_s"] == pytest.approx(1050, abs=1) and len(day["stretches"]) == 2


def test_an_outage_at_the_start_of_the_day_counts_if_the_station_ran_before(report):
    times_s = [*range(0, 600, 30), *range(100_000, 103_600, 30)]
    day = day_of(report, dict.fromkeys(times_s, State.OK))
    assert day["available_ratio"] == pytest.approx(1 / 24, abs=1e-3) and len(day["stretches"]) == 1


def test_a_point_counts_each_used_satellite_once_and_has_the_bands_that_are_tracked(report):
    point = HistorySampler().point(report)
    assert sum(point.get(each, 0) for each in USED_FIELDS) == point["used"] > 20
    assert {each for each in LOSS_FIELDS if each in point} == {"loss_l1_db", "loss_l2_db", "loss_l5_db"}
