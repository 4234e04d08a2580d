import numpy as np
import pytest

from stationd.gnss.vector import inverse
from stationd.integrity.estimate.step_fit import fit_step
from tests.support.skies import random_directions


@pytest.mark.parametrize("count", [5, 12, 40])
def test_it_is_least_squares_with_a_clock_of_any_size(count):
    generator = np.random.default_rng(count)
    direction, sigma_m = random_directions(generator, count), generator.uniform(0.003, 0.05, count)
    change_m = sigma_m * generator.normal(size=count) - direction @ (0.3, -0.1, 0.2)
    design = np.column_stack((-direction, np.ones(count))) / sigma_m[:, None]
    solver = np.linalg.pinv(design)
    projector = np.eye(count) - design @ solver

    fit = fit_step(change_m + 3e5, sigma_m**2, direction)
    assert fit.step.enu_m == pytest.approx(solver[:3] @ (change_m / sigma_m), abs=1e-7)
    assert fit.step.covariance_m2 == pytest.approx(solver[:3] @ solver[:3].T)
    assert fit.standardised == pytest.approx(projector @ (change_m / sigma_m), abs=1e-6)
    assert fit.redundancy == pytest.approx(projector.diagonal())
    assert fit.pull == pytest.approx(solver[:3].T) and fit.dof == count - 4


def test_satellites_at_one_elevation_or_too_few_fix_nothing():
    azimuth = np.arange(7.0)
    ring = np.column_stack((0.8 * np.sin(azimuth), 0.8 * np.cos(azimuth), np.full(7, 0.6)))
    assert fit_step(np.zeros(7), np.linspace(1e-5, 3e-4, 7), ring) is None
    assert fit_step(np.zeros(7), np.ones(7), ring[[0] * 7]) is None
    assert fit_step(np.zeros(3), np.ones(3), ring[:3]) is None


def test_the_inverse_holds_where_one_direction_is_hardly_known():
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    weights = np.array([1e3, 1.0, 1e-8])
    assert inverse(axes * weights @ axes.T) == pytest.approx(axes / weights @ axes.T, rel=1e-3)
