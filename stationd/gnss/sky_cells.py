"""The sky divided into cells of elevation and azimuth. The saved state goes by their numbers."""

import numpy as np

from stationd.gnss.arrays import Floats, Integers

_ELEVATION_STEP_DEG, _AZIMUTH_STEP_DEG = 5, 15  # a satellite crosses such a cell in 10 to 30 minutes
SECTORS = 360 // _AZIMUTH_STEP_DEG
CELLS = 90 // _ELEVATION_STEP_DEG * SECTORS
RINGS = 9  # of 10 degrees of elevation, for what does not depend on the azimuth


def cells_of(elevation_deg: Floats, azimuth_deg: Floats) -> Integers:
    """A direction that is not known, or is below the horizon, falls into the lowest ring."""
    ring = (np.fmin(np.fmax(elevation_deg, 0.0), 89.0) / _ELEVATION_STEP_DEG).astype(int)
    cells: Integers = ring * SECTORS + (np.fmin(azimuth_deg, 359.0) / _AZIMUTH_STEP_DEG).astype(int)
    return cells


def bounds_deg(cell: int) -> tuple[list[int], list[int]]:
    """From and to: of the elevation, and of the azimuth."""
    ring, sector = divmod(cell, SECTORS)
    low_deg, left_deg = _ELEVATION_STEP_DEG * ring, _AZIMUTH_STEP_DEG * sector
    return [low_deg, low_deg + _ELEVATION_STEP_DEG], [left_deg, left_deg + _AZIMUTH_STEP_DEG]
