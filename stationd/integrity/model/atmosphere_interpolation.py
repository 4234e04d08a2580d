"""Each satellite's place in the sky and what the atmosphere and the tide add to its range, for ten seconds at once.

Over that long they follow straight lines, to about a tenth of a millimetre at ten degrees.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from stationd.gnss import atmosphere
from stationd.gnss.arrays import Floats
from stationd.gnss.geodesy import Site
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.tides import Tide
from stationd.gnss.time import GpsTime

_STEP_S = 10.0


class Atmosphere(NamedTuple):
    """For each satellite; see `Prefit`."""

    azimuth_deg: Floats
    elevation_deg: Floats
    troposphere_mapping: Floats
    wet_mapping: Floats
    troposphere_m: Floats
    obliquity: Floats
    ionosphere_m: Floats
    tide_and_mapping_m: Floats


class AtmosphereInterpolator:
    def __init__(self, site: Site) -> None:
        self._site, self._tide = site, Tide(site)
        self._zenith_m = atmosphere.zenith_troposphere_m(site)
        self._key: tuple[Hashable, IonosphereParameters] | None = None
        self._start = GpsTime(0)
        self._first: Floats = np.zeros(0)
        self._change: Floats | None = None  # over the step; worked out when a second epoch falls into it

    def at(
        self,
        time: GpsTime,
        model: IonosphereParameters,
        orbits: Hashable,
        direction: Floats,
        direction_after: Callable[[float], Floats],
    ) -> Atmosphere:
        """`orbits` changes with the satellites or their ephemerides. `direction_after` takes seconds from now."""
        elapsed_s = time - self._start
        if (orbits, model) != self._key or not 0 <= elapsed_s < _STEP_S:
            self._key, self._start, self._change = (orbits, model), time, None
            self._first = self._exact(time, model, direction)
            return Atmosphere(*self._first)
        if self._change is None:
            last = self._exact(self._start + _STEP_S, model, direction_after(_STEP_S - elapsed_s))
            self._change = last - self._first
            self._change[0] = (self._change[0] + 180.0) % 360.0 - 180.0  # the short way round
        azimuth_deg, *others = self._first + elapsed_s / _STEP_S * self._change
        return Atmosphere(azimuth_deg % 360.0, *others)

    def _exact(self, time: GpsTime, model: IonosphereParameters, direction: Floats) -> Floats:
        """A row for each of the conditions."""
        east, north, up = direction.T.copy()
        elevation_rad, azimuth_rad = np.arcsin(np.minimum(up, 1.0)), np.arctan2(east, north)
        mapping = atmosphere.troposphere_mapping(up)
        obliquity = atmosphere.ionosphere_obliquity(elevation_rad)
        vertical_m = atmosphere.vertical_ionosphere_m(model, self._site, time, elevation_rad, azimuth_rad)
        finer_m = self._zenith_m * (mapping - atmosphere.dry_mapping(above := np.fmax(up, 0.0)))
        return np.array(
            (
                np.degrees(azimuth_rad) % 360.0,
                np.degrees(elevation_rad),
                mapping,
                atmosphere.wet_mapping(above),
                self._zenith_m * mapping,
                obliquity,
                obliquity * vertical_m,
                direction.dot(self._tide.enu_m(time)) + finer_m,
            )
        )
