import numpy as np
import pytest

from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.residual_test import fit_position
from stationd.integrity.estimate.thresholds import Thresholds
from tests.support.skies import random_directions

TRIALS = 4000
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
        fit = fit_position(errors_m + 3e5, sigma_m, random_directions(generator, 10), np.arange(10) % 2)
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
    fit = fit_position(residual_m, np.ones(9), direction, np.zeros(9, dtype=int), range_m)
    assert fit.offset_enu_m == pytest.approx(offset_m, abs=1e-3)


@pytest.mark.parametrize("faults", [0, 1, 2, 3, 5])
def test_ordered_exclusion_finds_exactly_the_faulty(faults):
    generator = np.random.default_rng(faults)
    residual_m = generator.normal(size=24)
    residual_m[:faults] += generator.uniform(40, 200, faults)
    fit = fit_position(residual_m, np.ones(24), random_directions(generator, 24), np.arange(24) % 3)
    assert sorted(ordered_exclusion(fit, Thresholds(True, 1e-5))[0]) == list(range(faults))


def test_five_satellites_detect_but_cannot_exclude():
    direction = random_directions(np.random.default_rng(3), 5)
    fit = fit_position(np.array([500.0, 0, 0, 0, 0]), np.ones(5), direction, np.zeros(5, dtype=int))
    assert ordered_exclusion(fit, Thresholds(True, 1e-5)) is None
