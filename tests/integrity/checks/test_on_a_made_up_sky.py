"""Each check on the simulator's sky, so that none of this needs the recordings."""

import math
from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.integrity.report import Reason, State, Status
from stationd.simulation.faults import RangeFault, inject
from stationd.simulation.receiver import DEFAULT_ECEF_M
from stationd.simulation.trials import named
from tests.support.monitoring import SKY, SLOW_SKY, only, records_of, rows_of, run, with_ionosphere


@pytest.mark.parametrize("code", ["1C", "2L", "5Q"])
@pytest.mark.parametrize("fault", [{"step_m": 5}, {"step_m": 100}, {"step_m": 30, "carrier": False}])
def test_a_signal_that_steps_is_left_out_at_once_and_its_satellite_carries_on(code, fault):
    result = run(SKY, [RangeFault(("G01",), 20, 30, signal=code, **fault)], until_s=70)
    assert result.left_out_at("G01", code) == list(range(20, 61))[: len(result.left_out_at("G01", code))]
    assert 59 <= result.left_out_at("G01", code)[-1] <= 60
    assert result.excluded_at("G01") == [] and result.alarms == []
    report = dict(result.reports)[25]
    assert report.state is State.DEGRADED and f"G01/{code}" in report.reason
    assert report.vouched[rows_of(report.epoch, "G01")].tolist() == [
        each != code for each in ("1C", "2L", "5Q")
    ]


@pytest.mark.parametrize("code", ["2L", "5Q"])
def test_a_signal_that_ramps_is_not_its_satellites_fault(code):
    result = run(SKY, [RangeFault(("G01",), 10, ramp_mps=0.05, signal=code)], until_s=150)
    assert result.left_out_at("G01", code)[0] < 25 and result.excluded_at("G01") == []
    assert result.story() == ["+range_anomaly G01"]


def test_a_weak_signal_is_masked_alone():
    def false_lock(epoch, *_):
        rows = rows_of(epoch, "G01", "2L")
        return replace(epoch, code_m=epoch.code_m - 360 * rows, cn0_dbhz=np.where(rows, 10, epoch.cn0_dbhz))

    result = run(SKY, alter=false_lock, until_s=30)
    assert result.last.signals_left_out() == [("G01", "2L", Reason.WEAK_SIGNAL)]
    assert result.last.state is State.OK and result.alarms == []


def test_a_satellite_that_loses_its_first_band_is_judged_with_the_receivers_bias():
    def biased(epoch, elapsed_s, _):
        epoch = replace(epoch, code_m=epoch.code_m + 12 * (epoch.frequency_hz < 1.5e9))
        return only(epoch, ~rows_of(epoch, "G01", "1C")) if elapsed_s > 280 else epoch

    result = run(SKY, alter=biased, alter_first=True)
    table = result.last.satellites
    assert result.alarms == [] and result.last.state is State.OK
    row = table.satellite == SATELLITE_BY_NAME["G01"]
    assert table.reason[row] == Reason.CONSISTENT and abs(table.residual_m[row]) < 1


def test_a_slip_that_the_receiver_did_not_flag_is_flagged_for_rovers():
    result = run(SKY, [RangeFault(("G01",), 20, step_m=0.244, code=False, signal="2L")], until_s=25)
    slipped = [
        (at_s, report.slipped.nonzero()[0].tolist())
        for at_s, report in result.reports
        if report.slipped.any()
    ]
    assert slipped == [(20, rows_of(result.last.epoch, "G01", "2L").nonzero()[0].tolist())]


def test_a_constellation_at_a_slower_rate_is_checked_and_alarmed():
    def thinned(epoch, elapsed_s, _):
        return only(epoch, epoch.satellite // 64 != 2) if elapsed_s % 5 else epoch

    result = run(SKY, [RangeFault(("E21",), 20, step_m=3)], alter=thinned, until_s=90)
    assert result.story() == ["+satellite_fault E21"] and result.alarms[0][0] == 25
    assert {report.state for at_s, report in result.reports if at_s >= 20} == {State.DEGRADED}


def test_an_epoch_that_comes_in_parts_is_monitored_throughout():
    def in_turn(epoch, elapsed_s, _):
        pair = np.isin(epoch.satellite, [SATELLITE_BY_NAME["R09"], SATELLITE_BY_NAME["R22"]])
        return only(epoch, pair if elapsed_s % 2 else epoch.satellite // 64 != 1)

    result = run(SKY, alter=in_turn, until_s=40)
    assert {report.state for _, report in result.reports} == {State.OK} and result.alarms == []


def test_a_satellite_alone_in_its_constellation_is_not_vouched_for():
    def lone(epoch):
        return only(epoch, (epoch.satellite // 64 != 2) | rows_of(epoch, "E21"))

    monitor = run(SKY, until_s=-1).monitor
    report = monitor.process(lone(next(each for each in records_of(SKY) if isinstance(each, Epoch))))
    assert (
        report.satellites.reason[report.satellites.satellite == SATELLITE_BY_NAME["E21"]] == Reason.UNCHECKED
    )
    # Once its constellation's offset is known, the others can judge it.
    result = run(
        SKY,
        [RangeFault(("E21",), 30, step_m=60, carrier=False)],
        alter=lambda epoch, at_s, _: lone(epoch) if at_s > 9 else epoch,
        until_s=99,
    )
    assert "E21" in named(dict(result.reports)[29], Status.USED) and result.excluded_at("E21") == list(
        range(30, 100)
    )


def test_a_constellation_that_disagrees_with_itself_from_the_start_is_one_alarm():
    faults = [RangeFault((f"C{number:02d}",), 0, step_m=400.0 * number) for number in range(1, 31)]
    result = run(SKY, faults, until_s=100)
    assert result.story() == ["+constellation_fault BeiDou"] and result.last.state is State.DEGRADED


def test_a_new_ephemeris_that_moves_a_low_satellite_is_its_fault():
    result = run(SKY, until_s=20)
    (old,) = [each for each in result.last.ephemerides if each.satellite == SATELLITE_BY_NAME["E03"]]
    result.monitor.process(replace(old, issue=old.issue + 1, clock_bias_s=old.clock_bias_s + 2e-7))
    assert run(SKY, monitor=result.monitor, from_s=21, until_s=30).causes() == [("satellite_fault", "E03")]


def test_a_storm_is_one_warning_and_blames_nobody():
    def storm(epoch, elapsed_s, _):
        return with_ionosphere(epoch, 12 * np.sin(elapsed_s / 600) * np.sin(epoch.satellite * 2.0))

    result = run(SLOW_SKY, alter=storm)
    assert result.story(without="range_anomaly") == ["+ionosphere"]


def slipping(epoch, elapsed_s, _):
    struck = (epoch.satellite % 3 == 0) & (epoch.frequency_hz < 1.5e9)
    return replace(epoch, carrier_m=epoch.carrier_m + 0.75 * struck * (elapsed_s >= 10))


def test_slips_of_one_band_on_a_third_of_the_sky_are_no_ionosphere():
    assert run(SKY, alter=slipping, until_s=15).last.figures["storm_ratio"] < 0.1


def test_slips_of_a_receiver_with_one_band_are_no_ionosphere():
    def jumping(epoch, elapsed_s, _):
        jump_m = 30.0 * (epoch.satellite % 3 == 0) * (elapsed_s >= 10)
        return only(replace(epoch, carrier_m=epoch.carrier_m + jump_m), epoch.frequency_hz > 1.5e9)

    assert run(SKY, alter=jumping, alter_first=True, until_s=15).last.figures["storm_ratio"] < 0.1


def test_time_that_jumps_back_again_and_again_is_one_alarm_though_nothing_is_checked():
    def replayed(epoch, elapsed_s, _):
        return replace(epoch, time=epoch.time + 600 * (elapsed_s % 40 < 20))

    assert run(SKY, alter=replayed, until_s=200, elevation_mask_deg=89).story() == ["+spoofing"]


@pytest.mark.parametrize("name", ["G01", "E21", "R09", "C30"])
def test_a_ramp_of_five_millimetres_a_second_is_out_before_half_a_metre_and_stays_out(name):
    result = run(SKY, [RangeFault((name,), 20, ramp_mps=0.005)], until_s=220)
    first_s = result.excluded_at(name)[0]
    assert first_s < 120 and result.excluded_at(name) == list(range(first_s, 221))


def test_a_satellite_whose_clock_is_always_restless_stays_in_use():
    def wandering(epoch, elapsed_s, _):
        # Its rate swings more and more widely, up to 4.5 mm/s.
        error_m = 0.72 * min(elapsed_s / 3000, 1) * math.sin(elapsed_s / 160)
        return inject(epoch, elapsed_s, [RangeFault(("R09",), 0, step_m=error_m)])

    assert run(SLOW_SKY, alter=wandering, until_s=3600).excluded_at("R09") == []


def test_a_slow_ramp_of_one_signal_is_never_blamed_on_its_satellite():
    assert (
        run(SLOW_SKY, [RangeFault(("G01",), 300, ramp_mps=0.004, signal="2L")], until_s=1800).critical() == []
    )


def test_coordinates_on_the_far_side_of_the_earth_are_named_though_no_satellite_is_usable_there():
    result = run(SKY, ecef_m=tuple(-each for each in DEFAULT_ECEF_M), until_s=30)
    assert result.critical() == ["position_mismatch"] and "below the horizon" in result.alarms[0][1].summary


def test_the_receivers_delays_stay_right_while_they_are_learnt_from_the_second_signal():
    def delayed_and_then_without_l1(epoch, elapsed_s, _):
        epoch = replace(epoch, code_m=epoch.code_m + 15 * (epoch.frequency_hz < 1.5e9))
        return only(epoch, (epoch.frequency_hz < 1.5e9) | (epoch.satellite >= 64) | (elapsed_s < 30))

    result = run(SKY, alter=delayed_and_then_without_l1, alter_first=True, until_s=60)
    table = result.last.signals
    assert np.abs(table.residual_m[(table.satellite < 64) & np.isfinite(table.residual_m)]).max() < 15
    assert not result.last.signals_left_out()
