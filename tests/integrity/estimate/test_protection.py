import math

import numpy as np
import pytest

from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.estimate.protection import detectable_sigmas, protection_levels_m
from stationd.integrity.estimate.thresholds import Thresholds
from tests.support.skies import random_directions


def test_a_protection_level_is_the_shift_by_the_worst_bias_that_could_hide_and_the_noise():
    """Found here by adding each bias and fitting again, and the noise by drawing it."""
    generator, thresholds = np.random.default_rng(1), Thresholds(True, 1e-5)
    sky = (generator.uniform(1, 3, 9), np.zeros(9, int), random_directions(generator, 9))
    fit = Ranges(np.zeros(9), *sky).fit()
    biased = [Ranges(each, *sky).fit() for each in np.diag(detectable_sigmas(fit, thresholds) * sky[0])]
    assert [math.sqrt(each.statistic) for each in biased] == pytest.approx(
        [math.sqrt(30.856) + 3.09] * 9, rel=1e-3
    )
    shifts_m = np.array([each.offset.enu_m for each in biased])
    noise_m = np.array(
        [Ranges(sky[0] * generator.normal(size=9), *sky).fit().offset.enu_m for _ in range(2000)]
    )
    expected_m = [
        np.linalg.norm(shifts_m[:, axes], axis=1).max() + 3.09 * math.sqrt(noise_m[:, axes].var(axis=0).sum())
        for axes in (slice(0, 2), slice(2, 3))
    ]
    assert protection_levels_m(fit, thresholds) == pytest.approx(expected_m, rel=0.02)
