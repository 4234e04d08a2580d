"""GLONASS orbits: integrated once for each ephemeris, then read from a polynomial."""

import math

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.ephemeris import GlonassEphemeris

TERMS = 9  # follows the integration to a tenth of a millimetre
_STEP_S = 60.0
_STEPS_EACH_WAY = 30
_SPAN_S = _STEP_S * _STEPS_EACH_WAY
_FIT = np.linalg.pinv(np.vander(np.linspace(-1, 1, 2 * _STEPS_EACH_WAY + 1), TERMS))

# PZ-90 (GLONASS ICD 5.1, A.3.1.2)
_GRAVITY = 3.9860044e14
_OBLATENESS = 1.5 * 1.0826257e-3 * _GRAVITY * 6378136.0**2
_RATE_RADPS = 7.292115e-5


def fit(ephemeris: GlonassEphemeris) -> Floats:
    """Coefficients (TERMS, 3) of the position over half an hour either side of the reference time."""
    track = [
        *reversed(_integrate(ephemeris, -_STEP_S)),
        ephemeris.position_m,
        *_integrate(ephemeris, _STEP_S),
    ]
    coefficients: Floats = _FIT @ np.array(track)
    return coefficients


def evaluate(coefficients: Floats, age_s: Floats) -> Floats:
    positions_m: Floats = (np.vander(age_s / _SPAN_S, TERMS)[:, None, :] @ coefficients)[:, 0]
    return positions_m


def _integrate(ephemeris: GlonassEphemeris, step_s: float) -> list[tuple[float, float, float]]:
    """Runge-Kutta in the rotating frame. The equatorial plane is one complex number, x + iy."""
    pull = complex(*ephemeris.acceleration_mps2[:2])
    pull_z = ephemeris.acceleration_mps2[2]
    centrifugal, coriolis = _RATE_RADPS**2, -2j * _RATE_RADPS

    def acceleration(plane: complex, z: float, speed: complex) -> tuple[complex, float]:
        squared = abs(plane) ** 2 + z * z
        cubed = squared * math.sqrt(squared)
        bulge = _OBLATENESS / (cubed * squared)
        central = -_GRAVITY / cubed - bulge * (1 - 5 * z * z / squared)
        return (central + centrifugal) * plane + coriolis * speed + pull, (central - 2 * bulge) * z + pull_z

    plane, z = complex(*ephemeris.position_m[:2]), ephemeris.position_m[2]
    speed, climb = complex(*ephemeris.velocity_mps[:2]), ephemeris.velocity_mps[2]
    half_s, sixth_s = step_s / 2, step_s / 6
    track = []
    for _ in range(_STEPS_EACH_WAY):
        first, first_z = acceleration(plane, z, speed)
        speed_2, climb_2 = speed + half_s * first, climb + half_s * first_z
        second, second_z = acceleration(plane + half_s * speed, z + half_s * climb, speed_2)
        speed_3, climb_3 = speed + half_s * second, climb + half_s * second_z
        third, third_z = acceleration(plane + half_s * speed_2, z + half_s * climb_2, speed_3)
        speed_4, climb_4 = speed + step_s * third, climb + step_s * third_z
        fourth, fourth_z = acceleration(plane + step_s * speed_3, z + step_s * climb_3, speed_4)
        plane += sixth_s * (speed + 2 * (speed_2 + speed_3) + speed_4)
        z += sixth_s * (climb + 2 * (climb_2 + climb_3) + climb_4)
        speed += sixth_s * (first + 2 * (second + third) + fourth)
        climb += sixth_s * (first_z + 2 * (second_z + third_z) + fourth_z)
        track.append((plane.real, plane.imag, z))
    return track
