"""Random geometries for the statistical tests and benchmarks."""

import numpy as np


def random_directions(generator, count):
    up = generator.uniform(np.sin(np.radians(10)), 1, count)
    azimuth = generator.uniform(0, 2 * np.pi, count)
    level = np.sqrt(1 - up**2)
    return np.column_stack((level * np.sin(azimuth), level * np.cos(azimuth), up))
