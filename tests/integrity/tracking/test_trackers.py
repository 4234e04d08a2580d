"""Each tracker on the simulator's sky, with one known thing added."""

from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.records import AntennaState, Epoch, ReceiverStatus, Threat
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.gnss.signals import BANDS, channels_of
from stationd.integrity.model.receiver import ReceiverState
from stationd.integrity.model.repeats import RepeatFilter
from stationd.simulation.constellation import ephemeris_at
from stationd.simulation.faults import RangeFault, inject
from stationd.simulation.receiver import DEFAULT_START
from tests.support.monitoring import SKY, SLOW_SKY, measurements, only, records_of, rows_of, with_ionosphere

G01 = SATELLITE_BY_NAME["G01"]


def of_g01(measured, values):
    return values[measured.prefit.satellite == G01][0]


def last_with(fault, until_s):
    return measurements(SKY, lambda epoch, at_s: inject(epoch, at_s, [fault]), until_s)[-1]


def test_a_second_band_takes_most_of_an_unmodelled_ionosphere_off_the_code():
    clean = measurements(SKY, until_s=30)[-1]
    last = measurements(SKY, lambda epoch, _: with_ionosphere(epoch, 10.0 * rows_of(epoch, "G01")), 30)[-1]
    assert 0 < of_g01(last, last.residual_m - clean.residual_m) < 2
    assert of_g01(last, last.ionosphere_error_m * last.bands.obliquity) == pytest.approx(10, abs=1)


def test_the_tdcp_parts_the_range_from_the_ionosphere_and_the_clock():
    def alter(epoch, at_s):
        epoch = inject(
            epoch, at_s, [RangeFault(("G01",), 0, ramp_mps=0.02), RangeFault(tuple("GREC"), 0, ramp_mps=7)]
        )
        return with_ionosphere(epoch, 0.01 * at_s * rows_of(epoch, "G01"))

    last = measurements(SKY, alter, 60)[-1]
    assert last.tdcp.clock_m == pytest.approx(7.6, abs=0.01)  # the simulator's own clock adds 0.6 m a second
    assert of_g01(last, last.rates.carrier_mps) == pytest.approx(0.02, abs=0.002)
    assert of_g01(last, last.rates.ionosphere_mps) == pytest.approx(0.01, abs=0.002)


def test_the_hatch_filter_takes_the_noise_off_and_a_changing_ionosphere_does_not_drag_it():
    clean = measurements(SKY, until_s=150)
    last = measurements(
        SKY, lambda epoch, at_s: with_ionosphere(epoch, 0.01 * at_s * rows_of(epoch, "G01")), 150
    )[-1]
    for name in ("code_error_m", "ionosphere_error_m"):
        assert of_g01(
            last, getattr(last.smoothed, name) - getattr(clean[-1].smoothed, name)
        ) == pytest.approx(0, abs=0.02)
    raw_m, smooth_m = (
        [of_g01(each, getattr(each, name)) for each in clean[100:]]
        for name in ("raw_residual_m", "residual_m")
    )
    assert np.std(smooth_m) < np.std(raw_m) / 4 and of_g01(last, last.smoothed.convergence) == 1


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        ({"step_m": 5}, "stepped"),
        ({"step_m": 5, "code": False}, "slipped"),
        ({"step_m": 0.5}, "slipped"),
        ({"step_m": 0.244, "code": False, "signal": "2L"}, "geometry_free_jump"),
        ({"step_m": 0.02}, "continuous"),
    ],
)
def test_a_jump_of_the_carrier_is_named(fault, seen):
    last = last_with(RangeFault(("G01",), 10, **fault), 10)
    assert [
        name
        for name in ("stepped", "slipped", "geometry_free_jump")
        if of_g01(last, getattr(last.jumps, name))
    ] == [seen] * (seen != "continuous")
    assert of_g01(last, last.jumps.continuous) == (seen in ("stepped", "continuous"))
    assert (of_g01(last, last.jumps.lock_time_s) == 0) == (seen == "geometry_free_jump")


def test_a_code_that_leaves_its_carrier_restarts_the_smoothing():
    last = last_with(RangeFault(("G01",), 10, step_m=20, carrier=False), 10)
    assert last.smoothed.jumped.sum() == 1 and of_g01(last, last.smoothed.jump_m) == pytest.approx(20, abs=1)
    assert of_g01(last, last.smoothed.convergence) == 0


def test_an_inter_system_bias_is_learnt_at_first_and_a_later_change_is_not():
    faults = [RangeFault(("E",), 0, step_m=12), RangeFault(("E",), 100, ramp_mps=0.05)]
    last = measurements(SKY, lambda epoch, at_s: inject(epoch, at_s, faults), 200)[-1]
    assert last.clocks.expected_m[2] - last.clocks.expected_m[0] == pytest.approx(12, abs=0.5)
    assert last.clocks.clock_m[2] - last.clocks.expected_m[2] == pytest.approx(5, abs=0.5)


def test_the_glonass_inter_frequency_bias_is_learnt():
    def alter(epoch, _):
        return replace(
            epoch, code_m=epoch.code_m + 0.6 * np.nan_to_num(channels_of(epoch.signal, epoch.frequency_hz))
        )

    first, *_, last = measurements(SLOW_SKY, alter, 1500)
    spreads_m = [
        np.std(each.residual_m[each.usable & (each.prefit.constellation == 1)]) for each in (first, last)
    ]
    assert spreads_m[0] > 1.5 and spreads_m[1] < 0.8


def test_the_receivers_delay_of_a_band_is_no_error_of_its_signals():
    last = measurements(
        SKY, lambda epoch, _: replace(epoch, code_m=epoch.code_m + 25 * (epoch.frequency_hz < 1.5e9)), 5
    )[-1]
    assert np.abs(last.signal_residual_m[last.quality.clear]).max() < 4 and not last.departing_codes


def test_a_loss_of_cn0_belongs_to_its_band_and_a_fade_to_its_signal():
    def alter(epoch, at_s):
        loss_db = 9.0 * (epoch.frequency_hz < 1.215e9) + 7.0 * rows_of(epoch, "G01", "1C")
        return replace(epoch, cn0_dbhz=epoch.cn0_dbhz - loss_db * (at_s >= 10))

    last = measurements(SKY, alter, 12)[-1]
    assert {BANDS[band]: each for band, each in last.levels.drop_db.items()} == pytest.approx(
        {"L5/E5": 9, "L2": 0, "L1": 0}, abs=0.1
    )
    assert last.fading_db == pytest.approx(7.0 * (last.prefit.satellite == G01), abs=1.1)


@pytest.mark.parametrize(("period_s", "valid_s"), [(1, 2), (4, 10), (30, 75)])
def test_a_flag_lapses_when_the_receiver_stops_repeating_it(period_s, valid_s):
    state, flagged = ReceiverState(), []
    for second in range(200):
        state.add(ReceiverStatus(antenna=AntennaState.OK))  # another message, which says nothing of spoofing
        if second in (0, period_s):
            state.add(ReceiverStatus(spoofing=Threat.WARNING))
            state.add(ReceiverStatus(spoofing=Threat.NONE))
        flagged += [second] * (state.status(1.0).spoofing is Threat.WARNING)
    assert flagged[-1] == period_s + valid_s


def test_a_repeated_epoch_is_known_by_its_ranges_also_in_part():
    first, second, *_ = (each for each in records_of(SKY) if isinstance(each, Epoch))
    gps, repeats = first.satellite < 64, RepeatFilter()
    epochs = (
        only(first, gps),
        only(first, ~gps),
        second,
        first,
        only(second, gps),
        replace(first, code_m=first.code_m + 0.01),
    )
    assert [repeats.is_repeat(each) for each in epochs] == [False, False, False, True, True, False]


@pytest.mark.parametrize(
    ("name", "second_delay_s", "third"), [("C07", 1e-9, False), ("C07", 5e-9, True), ("C25", 1e-9, True)]
)
def test_beidou_3_is_known_by_its_group_delays_too(name, second_delay_s, third):
    ephemeris = replace(
        ephemeris_at(SATELLITE_BY_NAME[name], DEFAULT_START),
        group_delay_s=5e-9,
        second_group_delay_s=second_delay_s,
    )
    assert ephemeris.beidou_third_generation is third
