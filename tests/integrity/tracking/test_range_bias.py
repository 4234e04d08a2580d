"""Every offset has a way back."""

import numpy as np
import pytest

from stationd.integrity.tracking.range_bias import RangeBiasTracker, Tracks


def stands_until_s(residual_m, steps_m, odds, jumps_m=None):
    """One range at 1 Hz with a sigma of 1 m, whose code is `residual_m(second)`."""
    book, last_s = RangeBiasTracker(1), None
    for second in range(1500):
        columns = {
            "interval_s": 1,
            "step_m": steps_m.get(second, 0),
            "odds": odds,
            "ramp_mps": 0,
            "drift_m": 0,
            "ephemeris_jump_m": (jumps_m or {}).get(second, 0),
            "residual_m": residual_m(second),
            "sigma_m": 1,
        }
        arrays = {name: np.array([value], dtype=float) for name, value in columns.items()}
        if book.update(Tracks(time_s=second, key=np.zeros(1, int), continuous=np.ones(1, bool), **arrays)):
            last_s = second
    return last_s


def test_a_true_step_stands_until_it_steps_back():
    assert stands_until_s(lambda second: 3 * (100 <= second < 1200), {100: 3, 1200: -3}, odds=20) == 1199


def test_a_slip_that_noise_made_look_like_a_step_is_dropped_as_the_code_returns():
    assert stands_until_s(lambda second: 1.2 * (100 <= second < 105), {100: 1.2}, odds=0.5) < 130


@pytest.mark.parametrize("odds", [0.5, 20])
def test_a_slip_on_a_noisy_baseline_costs_minutes(odds):
    def residual_m(second):
        return {True: -1.1, False: 0.0}[80 < second < 100] if odds < 1 else 2.0 * (second == 100)

    assert stands_until_s(residual_m, {100: 1.1 if odds < 1 else 2}, odds) < 420


def test_the_end_of_a_fault_that_was_there_from_the_start_is_no_new_fault():
    assert stands_until_s(lambda second: 40 * (second < 100), {100: -40}, odds=20) is None


def test_a_new_ephemeris_can_mend_it():
    assert stands_until_s(lambda second: 40 * (100 <= second < 700), {100: 40}, 20, {700: -40}) == 699
