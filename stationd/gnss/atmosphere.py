"""Delays in the troposphere and the ionosphere."""

import math

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.geodesy import Site
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.time import SECONDS_PER_DAY

# Stands in until a satellite sends its coefficients: a day-time bulge of 10 ns, as at moderate solar
# activity, on Klobuchar's night-time floor.
TYPICAL_IONOSPHERE = IonosphereParameters(Constellation.GPS, (1e-8, 0.0, 0.0, 0.0), (1e5, 0.0, 0.0, 0.0))


def zenith_troposphere_m(site: Site) -> float:
    """Saastamoinen, in a standard atmosphere at 50 % humidity."""
    height_m = min(max(site.ellipsoidal_height_m, -500.0), 10_000.0)
    pressure_hpa = 1013.25 * math.pow(1 - 2.2557e-5 * height_m, 5.2568)
    temperature_k = 288.15 - 6.5e-3 * height_m
    vapour_hpa = 0.5 * 6.108 * math.exp((17.15 * temperature_k - 4684) / (temperature_k - 38.45))
    gravity = 1 - 0.00266 * math.cos(2 * math.radians(site.latitude_deg)) - 2.8e-7 * height_m
    return 0.0022768 * pressure_hpa / gravity + 0.002277 * (1255 / temperature_k + 0.05) * vapour_hpa


def troposphere_mapping(elevation_sine: Floats) -> Floats:
    """Slant over zenith delay (Black and Eisner)."""
    mapping: Floats = 1.001 / np.sqrt(0.002001 + elevation_sine * elevation_sine)
    return mapping


def dry_mapping(elevation_sine: Floats) -> Floats:
    """Finer than `troposphere_mapping` by some centimetres at 10 degrees (Niell 1996, mid-latitude mean)."""
    return _continued_fraction(elevation_sine, 1.2465e-3, 2.9288e-3, 63.72e-3)


def wet_mapping(elevation_sine: Floats) -> Floats:
    return _continued_fraction(elevation_sine, 5.8118e-4, 1.4573e-3, 4.3909e-2)


def _continued_fraction(sine: Floats, a: float, b: float, c: float) -> Floats:
    mapping: Floats = (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
    return mapping


def ionosphere_obliquity(elevation_rad: Floats) -> Floats:
    below = 0.53 - elevation_rad / math.pi
    obliquity: Floats = 1.0 + 16.0 * below * below * below
    return obliquity


def vertical_ionosphere_m(
    parameters: IonosphereParameters,
    site: Site,
    time_s: Floats | float,
    elevation_rad: Floats,
    azimuth_rad: Floats,
) -> Floats:
    """Klobuchar's delay on L1 at each pierce point (IS-GPS-200, 20.3.3.5.2.5). Angles in semicircles.

    BeiDou's coefficients are a function of geographic latitude; the rest of its variant differs from
    this one by less than the model's error.
    """
    arc = 0.0137 / (np.maximum(elevation_rad, 0.0) / math.pi + 0.11) - 0.022
    latitude = np.minimum(np.maximum(site.latitude_deg / 180 + arc * np.cos(azimuth_rad), -0.416), 0.416)
    longitude = site.longitude_deg / 180 + arc * np.sin(azimuth_rad) / np.cos(latitude * math.pi)
    if parameters.constellation is Constellation.BEIDOU:
        latitude = np.abs(latitude)
    else:
        latitude += 0.064 * np.cos((longitude - 1.617) * math.pi)
    amplitude_s, period_s = (
        a + latitude * (b + latitude * (c + latitude * d))
        for a, b, c, d in (parameters.alpha, parameters.beta)
    )
    local_time_s = (43_200.0 * longitude + time_s % SECONDS_PER_DAY) % SECONDS_PER_DAY
    phase = (2 * math.pi) * (local_time_s - 50_400.0) / np.maximum(period_s, 72_000.0)
    squared = np.minimum(phase * phase, 2.6)  # just past the zero of the series: night
    bulge = np.maximum(1.0 + squared * (squared / 24 - 0.5), 0.0)
    delay_m: Floats = SPEED_OF_LIGHT_MPS * (5e-9 + np.maximum(amplitude_s, 0.0) * bulge)
    return delay_m
