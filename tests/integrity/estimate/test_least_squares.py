import numpy as np
import pytest

from stationd.integrity.estimate.fixed_position import exclude_faults
from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.estimate.movement import common_movement
from stationd.integrity.estimate.thresholds import Thresholds
from tests.support.skies import random_directions


@pytest.mark.parametrize(("count", "clocks"), [(5, 1), (12, 2), (40, 4)])
@pytest.mark.parametrize("free", [True, False])
def test_it_is_least_squares_with_clocks_of_any_size(count, clocks, free):
    generator, clock = np.random.default_rng(count), np.arange(count) % clocks
    direction, sigma_m = random_directions(generator, count), generator.uniform(0.003, 0.05, count)
    residual_m = sigma_m * generator.normal(size=count) - free * direction @ (0.3, -0.1, 0.2)
    design = np.column_stack((-direction[:, : 3 * free], np.eye(clocks)[clock])) / sigma_m[:, None]
    solver = np.linalg.pinv(design)
    projector = np.eye(count) - design @ solver

    fit = Ranges(residual_m + 3e5 * (1 + clock), sigma_m, clock, direction if free else None).fit()
    assert fit.standardised == pytest.approx(projector @ (residual_m / sigma_m), abs=1e-6)
    assert fit.statistic == pytest.approx(fit.standardised @ fit.standardised)
    assert fit.redundancy == pytest.approx(projector.diagonal()) and fit.dof == count - clocks - 3 * free
    if free:
        assert fit.offset.enu_m == pytest.approx(solver[:3] @ (residual_m / sigma_m), abs=1e-7)
        assert fit.offset.covariance_m2 == pytest.approx(solver[:3] @ solver[:3].T)
        assert fit.pull == pytest.approx(solver[:3].T)
    else:
        assert fit.clock_m[:clocks] - 3e5 * (1 + np.arange(clocks)) == pytest.approx(
            solver @ (residual_m / sigma_m), abs=1e-7
        )


def test_satellites_at_one_elevation_or_too_few_fix_nothing():
    azimuth = np.arange(7.0)
    ring = np.column_stack((0.8 * np.sin(azimuth), 0.8 * np.cos(azimuth), np.full(7, 0.6)))
    assert Ranges(np.zeros(7), np.linspace(0.003, 0.02, 7), direction=ring).fit() is None
    assert Ranges(np.zeros(7), np.ones(7), direction=ring[[0] * 7]).fit() is None
    assert Ranges(np.zeros(3), np.ones(3), direction=ring[:3]).fit() is None


@pytest.mark.parametrize("faults", [0, 1, 2, 5])
def test_exclusion_at_a_fixed_position_finds_exactly_the_faulty(faults):
    generator = np.random.default_rng(faults)
    residual_m = generator.normal(size=12) + 30.0 * (np.arange(12) < faults)
    fit = exclude_faults(
        Ranges(residual_m, np.ones(12), np.zeros(12, int)), np.ones(12, bool), Thresholds(True, 1e-5)
    )
    assert (~fit.members).nonzero()[0].tolist() == list(range(faults))


@pytest.mark.parametrize(("error_m", "excluded"), [(4.9, False), (5.4, True)])
def test_one_residual_fails_at_about_five_sigmas(error_m, excluded):
    residual_m = error_m * (np.arange(20) == 0)
    fit = exclude_faults(
        Ranges(residual_m, np.ones(20), np.zeros(20, int)), np.ones(20, bool), Thresholds(True, 1e-5)
    )
    assert fit.members.all() != excluded


def test_a_movement_is_found_beside_a_slip_and_two_slips_are_no_movement():
    direction, sigma_m = random_directions(np.random.default_rng(1), 12), np.full(12, 0.01)
    slips_m = 0.19 * (np.arange(12) < 2)
    assert common_movement(slips_m, sigma_m, direction) is None
    assert common_movement(
        slips_m - direction @ (0.5, 0, 0), sigma_m, direction
    ).offset.enu_m == pytest.approx([0.5, 0, 0], abs=1e-9)
