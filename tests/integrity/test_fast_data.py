"""Above 2 Hz, slow work is done once a second. That must delay no exclusion, and no alarm by more."""

from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.records import ReceiverStatus, Threat
from stationd.integrity.model.cadence import Schedule, Timing
from stationd.integrity.report import Reason
from stationd.simulation.faults import RangeFault
from tests.support.monitoring import SKY, epochs_among, only, records_of, run, with_ionosphere

FAST_SKY = "simulated 5 Hz 45 s"


def jammed(epoch, elapsed_s, _):
    return replace(epoch, cn0_dbhz=epoch.cn0_dbhz - 8 * (elapsed_s >= 10))


def stormy(epoch, elapsed_s, _):
    return with_ionosphere(epoch, 0.05 * elapsed_s * np.sin(epoch.satellite * 2.0))


@pytest.mark.parametrize(("alter", "kind"), [(jammed, "jamming"), (stormy, "ionosphere")])
def test_a_slow_check_alarms_within_a_second_or_so_of_when_it_does_at_one_hertz(alter, kind):
    ((slow_s, _),), ((fast_s, _),) = (
        run(each, alter=alter, until_s=44).fired([kind]) for each in (SKY, FAST_SKY)
    )
    assert abs(fast_s - slow_s) <= 1.2


def test_a_step_between_two_turns_is_excluded_in_its_first_epoch():
    result = run(FAST_SKY, [RangeFault(("G01",), 10.4, step_m=3)], until_s=15)
    assert next(at_s for at_s, report in result.reports if report.satellites.excluded.any()) == 10.4
    assert result.story() == ["+satellite_fault G01"]


def test_a_flag_of_the_receiver_that_stands_for_one_epoch_is_not_missed():
    monitor = run(FAST_SKY, until_s=5).monitor
    epochs = epochs_among(records_of(FAST_SKY))
    monitor.process(ReceiverStatus(spoofing=Threat.WARNING))
    monitor.process(epochs[26])
    assert [each.cause.kind for each in monitor.alarms.take_changes()] == ["spoofing"]


@pytest.mark.parametrize("onset_s", [10.0, 10.2])
def test_a_jump_of_the_receivers_bias_is_learnt_at_once(onset_s):
    def biased(epoch, elapsed_s, _):
        return replace(
            epoch, code_m=epoch.code_m + 40 * (epoch.frequency_hz < 1.5e9) * (elapsed_s >= onset_s)
        )

    reports = run(FAST_SKY, alter=biased, until_s=12).reports
    assert not any(Reason.CODE_RESIDUAL in report.signals.reason for _, report in reports)


def test_a_constellation_that_comes_once_a_second_has_its_biases_learnt():
    def thinned(epoch, elapsed_s, _):
        epoch = replace(epoch, code_m=epoch.code_m + 12 * (epoch.frequency_hz < 1.5e9))
        return only(epoch, epoch.satellite // 64 != 2) if elapsed_s % 1 != 0 or not elapsed_s else epoch

    table = run(FAST_SKY, alter=thinned, alter_first=True, until_s=10).last.signals
    assert np.abs(table.residual_m[(table.satellite // 64 == 2) & (table.reason == 0)]).max() < 12 / 2


def test_turns_come_once_a_second_and_account_for_all_the_time():
    turn, pace = Schedule(0.32), Timing(0.05, [], 0.05, None, None, 0.0, fast=True)
    intervals_s = [turn.interval_s for _ in range(100) if turn.is_due(pace)]
    assert intervals_s == pytest.approx([0.7, 1, 1, 1, 1])
    assert turn.is_due(pace._replace(fast=False)) and turn.interval_s == pytest.approx(0.35)
