import numpy as np
import pytest

from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.estimate.residual_test import fit_position, residual_test
from stationd.integrity.estimate.thresholds import Thresholds
from tests.support.skies import random_directions

TRIALS, RANGE_M = 4000, np.full(1, 2.2e7)
UNIT_VARIANCE_LAWS = {
    "gaussian": lambda generator, count: generator.normal(size=count),
    "laplace": lambda generator, count: generator.laplace(scale=0.5**0.5, size=count),
    "student": lambda generator, count: generator.standard_t(3, size=count) / 3**0.5,
    "mixture": lambda generator, count: (
        generator.normal(size=count) * np.where(generator.random(count) < 0.02, 10, 1) / 2.98**0.5
    ),
}


def rejection_rate(law, decision, unequal):
    generator, rejections = np.random.default_rng(1), 0
    for _ in range(TRIALS):
        sigma_m = generator.uniform(0.5, 5, 10) if unequal else np.full(10, 2.0)
        errors_m = sigma_m * UNIT_VARIANCE_LAWS[law](generator, 10)
        fit = residual_test(
            Ranges(errors_m + 3e5, sigma_m, np.arange(10) % 2, random_directions(generator, 10)), RANGE_M
        )
        rejections += fit.statistic >= decision.threshold(fit.dof)
    return rejections / TRIALS


@pytest.mark.parametrize("unequal", [False, True])
def test_gaussian_errors_give_the_nominal_false_alarm_rate(unequal):
    assert rejection_rate("gaussian", Thresholds(True, 0.05), unequal) == pytest.approx(0.05, abs=0.011)


@pytest.mark.parametrize("law", ["laplace", "student", "mixture"])
def test_the_distribution_free_threshold_holds_for_any_law(law):
    assert rejection_rate(law, Thresholds(False, 0.05), unequal=True) <= 0.05


def test_thresholds_are_the_tabulated_ones():
    assert Thresholds(True, 0.05).threshold(6) == pytest.approx(12.592, abs=1e-3)
    assert Thresholds(False, 0.05).threshold(6) == pytest.approx(120)


def test_successive_approximations_reach_a_distant_point():
    direction, range_m = random_directions(np.random.default_rng(2), 9), np.full(9, 2.2e7)
    offset_m = np.array([30e3, -20e3, 500.0])
    residual_m = np.linalg.norm(direction * range_m[:, None] - offset_m, axis=1) - range_m
    ranges = Ranges(residual_m, np.ones(9), np.zeros(9, dtype=int), direction)
    (exact, _), paper = fit_position(ranges, range_m), residual_test(ranges, range_m)
    assert paper.offset.enu_m == pytest.approx(offset_m, abs=1e-3) and exact.statistic < 1e-6
    assert paper.standardised == pytest.approx(residual_m + direction @ offset_m, abs=1e-3)


@pytest.mark.parametrize("faults", [0, 1, 2, 3, 5])
def test_ordered_exclusion_finds_exactly_the_faulty_and_what_a_new_fit_would_leave(faults):
    generator = np.random.default_rng(faults)
    sigma_m, direction = generator.uniform(0.5, 2, 25), random_directions(generator, 25)
    residual_m, members = sigma_m * generator.normal(size=25), np.arange(25) < 24
    residual_m[:faults] += generator.uniform(40, 200, faults)
    residual_m[24] = sigma_m[24] = direction[24] = np.nan  # it has no orbit
    ranges = Ranges(residual_m, sigma_m, np.arange(25) % 3, direction)
    rows, left = ordered_exclusion(ranges, ranges.fit(members), Thresholds(True, 1e-5))
    assert sorted(rows) == list(range(faults))
    assert left == pytest.approx(ranges.fit(members & (np.arange(25) >= faults)).statistic, rel=1e-5)


def test_five_satellites_detect_but_cannot_exclude():
    direction = random_directions(np.random.default_rng(3), 5)
    ranges = Ranges(np.array([500.0, 0, 0, 0, 0]), np.ones(5), np.zeros(5, dtype=int), direction)
    assert ordered_exclusion(ranges, ranges.fit(), Thresholds(True, 1e-5)) is None
