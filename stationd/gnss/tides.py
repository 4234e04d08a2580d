"""The solid Earth's tide, which lifts a station by up to 0.3 m twice a day."""

import math
from operator import mul

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.geodesy import Site
from stationd.gnss.time import SECONDS_PER_DAY, GpsTime

_J2000 = GpsTime.from_calendar(2000, 1, 1, 12)
_OBLIQUITY_RAD = math.radians(23.439)
_EARTH_RADIUS_M = 6_378_137.0
_LOVE, _SHIDA = 0.6078, 0.0847  # of degree 2; the rest of the tide is about a centimetre
_MOON_MASS_RATIO, _SUN_MASS_RATIO = 0.0123000, 332_946.0


def tide_enu_m(site: Site, time: GpsTime) -> Floats:
    """IERS Conventions (2010), equation 7.5, with the Sun and the Moon placed to some tenths of a degree."""
    days = (time - _J2000) / SECONDS_PER_DAY
    sidereal_rad = math.radians(280.4606 + 360.98564737 * days)
    result, rows = [0.0, 0.0, 0.0], site.to_enu.tolist()
    for mass_ratio, (longitude, latitude, distance_m) in (
        (_MOON_MASS_RATIO, _moon(days)),
        (_SUN_MASS_RATIO, _sun(days)),
    ):
        x = math.cos(latitude) * math.cos(longitude)
        y = math.cos(latitude) * math.sin(longitude)
        z = math.sin(latitude)
        y, z = _turned(y, z, _OBLIQUITY_RAD)
        x, y = _turned(x, y, -sidereal_rad)
        east, north, up = (a * x + b * y + c * z for a, b, c in rows)
        scale_m = mass_ratio * _EARTH_RADIUS_M**4 / distance_m**3
        parts = (3 * _SHIDA * up * east, 3 * _SHIDA * up * north, _LOVE * (1.5 * up * up - 0.5))
        result = [total + scale_m * part for total, part in zip(result, parts, strict=True)]
    return np.array(result)


def _turned(first: float, second: float, angle_rad: float) -> tuple[float, float]:
    sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
    return first * cosine - second * sine, first * sine + second * cosine


def _sun(days: float) -> tuple[float, float, float]:
    """Ecliptic longitude and latitude in radians, and the distance."""
    anomaly = math.radians(357.528 + 0.9856003 * days)
    longitude_deg = 280.460 + 0.9856474 * days + 1.915 * math.sin(anomaly)
    return math.radians(longitude_deg), 0.0, 1.496e11 * (1 - 0.0167 * math.cos(anomaly))


def _moon(days: float) -> tuple[float, float, float]:
    anomaly, elongation = math.radians(134.963 + 13.064993 * days), math.radians(297.850 + 12.190749 * days)
    terms = (anomaly, 2 * elongation - anomaly, 2 * elongation)  # the ellipse, the evection and the variation
    longitude_deg = 218.316 + 13.176396 * days + sum(map(mul, (6.289, 1.274, 0.658), map(math.sin, terms)))
    latitude_deg = 5.128 * math.sin(math.radians(93.272 + 13.229350 * days))
    distance_km = 385_001 - sum(map(mul, (20_905, 3699, 2956), map(math.cos, terms)))
    return math.radians(longitude_deg), math.radians(latitude_deg), 1000 * float(distance_km)
