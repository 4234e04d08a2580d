"""A bias lasts while the code bears it out, and every one has a way back."""

import numpy as np
import pytest

from stationd.integrity.tracking.range_bias import CarrierChange, RangeBiasTracker, Tracks


def history(
    residual_m, steps_m, odds, jumps_m=None, *, dual=True, steady=True, seen=lambda _: True, monitored=True
):
    """One range at 1 Hz with a sigma of 1 m, whose code is `residual_m(second)`. By second: whether its bias is sure."""
    tracker, result = RangeBiasTracker({}, 1), {}
    for second in range(2400):
        change = CarrierChange(steps_m.get(second, 0.0), odds, 0.0, 10.0, 0.0, dual, steady, sigma_m=1.0)
        tracks = Tracks(
            key=np.zeros(1, int),
            seen=np.array([seen(second)]),
            interval_s=np.ones(1),
            ephemeris_jump_m=np.array([(jumps_m or {}).get(second, 0.0)], float),
            residual_m=np.array([residual_m(second)], float),
            stepped=np.array([second in steps_m]),
            drifting=np.zeros(1, bool),
            change=[change].__getitem__,
        )
        for _, bias in tracker.update(tracks, 1.0, monitored):
            result[second] = bias.sure
    return result


def test_a_true_step_stands_until_it_steps_back():
    assert max(history(lambda second: 3 * (100 <= second < 1200), {100: 3, 1200: -3}, odds=20)) == 1199


def test_a_slip_that_noise_made_look_like_a_step_is_dropped_as_the_code_returns():
    assert max(history(lambda second: 1.2 * (100 <= second < 105), {100: 1.2}, odds=0.5)) < 130


@pytest.mark.parametrize("odds", [0.5, 20])
def test_a_slip_on_a_noisy_baseline_costs_minutes(odds):
    def residual_m(second):
        return {True: -1.1, False: 0.0}[80 < second < 100] if odds < 1 else 2.0 * (second == 100)

    assert max(history(residual_m, {100: 1.1 if odds < 1 else 2}, odds)) < 420


@pytest.mark.parametrize(
    ("dual", "steady", "odds", "sure"),
    [
        (True, False, 4, True),
        (True, True, 2, False),
        (False, True, 9, True),
        (False, True, 7, False),
        (False, False, 50, False),
    ],
)
def test_a_step_is_only_as_sure_as_its_signal_was_fit_to_show_it(dual, steady, odds, sure):
    assert (
        history(lambda second: 7.0 * (second >= 100), {100: 7}, odds, dual=dual, steady=steady)[100] is sure
    )


def test_the_step_of_a_weak_signal_is_left_to_the_code_test_after_ten_minutes():
    assert max(history(lambda second: 7.0 * (second >= 100), {100: 7}, 50, dual=False, steady=False)) == 700


def test_a_slight_step_stands_for_ten_minutes_while_the_code_shows_it():
    assert max(history(lambda second: 2.5 * (second >= 100), {100: 2.5}, odds=2)) == 700


def test_a_range_that_has_been_right_for_ten_minutes_is_used_whatever_its_carrier_did():
    assert max(history(lambda second: -2.5 * (second < 100), {100: 2.5}, odds=20)) == 700


def test_a_step_that_ends_an_error_proves_nothing():
    assert not any(history(lambda second: -5.0 * (second < 100), {100: 5}, odds=20).values())


def test_the_end_of_a_fault_that_was_there_from_the_start_is_no_new_fault():
    assert history(lambda second: 40 * (second < 100), {100: -40}, odds=20) == {}


def test_a_new_ephemeris_can_mend_it():
    assert max(history(lambda second: 40 * (100 <= second < 700), {100: 40}, 20, {700: -40})) == 699


@pytest.mark.parametrize(
    ("away_s", "monitored", "kept"), [(1700, True, True), (1900, True, False), (1900, False, True)]
)
def test_it_is_forgotten_only_when_the_satellite_has_set(away_s, monitored, kept):
    found = history(
        lambda second: 3.0 * (second >= 100),
        {100: 3},
        20,
        seen=lambda second: not 200 <= second < 200 + away_s,
        monitored=monitored,
    )
    assert (2399 in found) is kept


def test_a_code_that_says_nothing_ends_no_sure_step():
    assert (
        max(history(lambda second: {True: np.nan, False: 3.0 * (second >= 100)}[second > 110], {100: 3}, 20))
        == 2399
    )
