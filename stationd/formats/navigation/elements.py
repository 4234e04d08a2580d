"""What the navigation messages share: gathering an ephemeris from its parts, and naming its fields."""

import math
from dataclasses import fields
from typing import Any

from stationd.formats.bits import Field, Values, signed
from stationd.gnss.ephemeris import Ephemeris, KeplerEphemeris
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import Constellation
from stationd.gnss.time import GpsTime

ANGLE = math.pi * 2.0**-31
ANGLE_RATE = math.pi * 2.0**-43

NavigationRecord = Ephemeris | IonosphereParameters

_KEPLER_NAMES = tuple(field.name for field in fields(KeplerEphemeris))
_IONOSPHERE_NAMES = tuple(f"{name}{order}" for name in ("alpha", "beta") for order in range(4))
_IONOSPHERE_POWERS = (-30, -27, -24, -24, 11, 14, 16, 16)
_PART_LIFETIME_S = 1800  # far shorter than the time after which an issue number is used again


class Parts:
    """The latest of each numbered part that one satellite sent, and the ephemeris they last made."""

    def __init__(self) -> None:
        self.ephemeris: Ephemeris | None = None
        self._parts: dict[int, tuple[GpsTime, Values]] = {}

    def add(self, number: int, values: Values, now: GpsTime) -> None:
        self._parts[number] = (now, values)

    def clear(self) -> None:
        self._parts.clear()

    def gather(self, numbers: range, now: GpsTime, lifetime_s: float = _PART_LIFETIME_S) -> list[Values]:
        """All of these parts, or none when one is missing or old."""
        found = [self._parts.get(number) for number in numbers]
        fresh = [part[1] for part in found if part and abs(now - part[0]) <= lifetime_s]
        return fresh if len(fresh) == len(found) else []

    def news(self, ephemeris: Ephemeris | None) -> list[NavigationRecord]:
        if ephemeris is None or ephemeris == self.ephemeris:
            return []
        self.ephemeris = ephemeris
        return [ephemeris]


def merged(parts: list[Values]) -> Values:
    """Where parts share a name, the first one's value counts."""
    return {name: value for part in reversed(parts) for name, value in part.items()}


def kepler_from(values: Values, sent: GpsTime, behind_s: int = 0, **others: Any) -> KeplerEphemeris:
    """The message's week is that of transmission, so each reference time is the one nearest to `sent`."""
    values = {
        "second_group_delay_s": 0.0,
        "orbit_time": sent.nearest(values["orbit_tow_s"] + behind_s),
        "clock_time": sent.nearest(values["clock_tow_s"] + behind_s),
        **values,
        **others,
    }
    return KeplerEphemeris(**{name: values[name] for name in _KEPLER_NAMES})


def values_from(ephemeris: KeplerEphemeris, behind_s: int = 0) -> Values:
    return {name: getattr(ephemeris, name) for name in _KEPLER_NAMES} | {
        "orbit_tow_s": (ephemeris.orbit_time + -behind_s).tow_s,
        "clock_tow_s": (ephemeris.clock_time + -behind_s).tow_s,
    }


def ionosphere_fields(*places: str) -> dict[str, Field]:
    return {
        name: signed(where, 2.0**power)
        for name, where, power in zip(_IONOSPHERE_NAMES, places, _IONOSPHERE_POWERS, strict=True)
    }


def ionosphere_from(values: Values, constellation: Constellation) -> IonosphereParameters:
    numbers = tuple(values[name] for name in _IONOSPHERE_NAMES)
    return IonosphereParameters(constellation, numbers[:4], numbers[4:])


def ionosphere_values(parameters: IonosphereParameters) -> Values:
    return dict(zip(_IONOSPHERE_NAMES, parameters.alpha + parameters.beta, strict=True))
