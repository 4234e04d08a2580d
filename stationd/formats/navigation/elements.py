"""What the navigation messages share: gathering an ephemeris from its parts, and naming its fields."""

import math
from dataclasses import fields
from typing import Any

from stationd.formats.bits import Field, Values, signed
from stationd.gnss.ephemeris import Ephemeris, KeplerEphemeris, NavigationMessage, sisa_m
from stationd.gnss.records import Broadcast, IonosphereParameters
from stationd.gnss.satellites import Constellation
from stationd.gnss.time import GALILEO_FIRST_GPS_WEEK, GpsTime

ANGLE = math.pi * 2.0**-31
ANGLE_RATE = math.pi * 2.0**-43
FINE_ANGLE = math.pi * 2.0**-32
FINE_ANGLE_RATE = math.pi * 2.0**-44
_RELAYED = "relayed_"  # begins the name of a field that is only passed on

_KEPLER_NAMES = tuple(field.name for field in fields(KeplerEphemeris))
_IONOSPHERE_NAMES = tuple(f"{name}{order}" for name in ("alpha", "beta") for order in range(4))
_IONOSPHERE_POWERS = (-30, -27, -24, -24, 11, 14, 16, 16)
_UNTIMED = {"tow_s": None, "next_tow_s": None}
_PART_LIFETIME_S = 1800  # far shorter than the time after which an issue number is used again


class Parts:
    """The latest of each numbered part that one satellite sent, and the ephemeris they last made."""

    def __init__(self) -> None:
        self.ephemeris: Ephemeris | None = None
        self._parts: dict[int, tuple[GpsTime, Values]] = {}

    def add(self, number: int, values: Values, now: GpsTime) -> bool:
        """False if it only repeats a part that is still fresh, but for the time at which it was sent."""
        known, self._parts[number] = self._parts.get(number), (now, values)
        return not (
            known and known[1] | _UNTIMED == values | _UNTIMED and abs(now - known[0]) <= _PART_LIFETIME_S
        )

    def clear(self) -> None:
        self._parts.clear()

    def gather(self, numbers: range, now: GpsTime, lifetime_s: float = _PART_LIFETIME_S) -> list[Values]:
        """All of these parts, or none when one is missing or old."""
        found = [self._parts.get(number) for number in numbers]
        fresh = [part[1] for part in found if part and abs(now - part[0]) <= lifetime_s]
        return fresh if len(fresh) == len(found) else []

    def news(self, ephemeris: Ephemeris | None) -> list[Broadcast]:
        if ephemeris is None or (
            ephemeris == (known := self.ephemeris) and ephemeris.relayed == known.relayed
        ):
            return []
        self.ephemeris = ephemeris
        return [ephemeris]


def merged(parts: list[Values]) -> Values:
    """Where parts share a name, the first one's value counts."""
    return {name: value for part in reversed(parts) for name, value in part.items()}


def relayed_of(values: Values) -> dict[str, int]:
    return {name: value for name, value in values.items() if name.startswith(_RELAYED)}


def kepler_from(values: Values, sent: GpsTime, behind_s: int = 0, **others: Any) -> KeplerEphemeris:
    """The message's week is that of transmission, so each reference time is the one nearest to `sent`."""
    values = {
        "second_group_delay_s": 0.0,
        "axis_rate_mps": 0.0,
        "mean_motion_rate_radps2": 0.0,
        "relayed": relayed_of(values),
        "orbit_time": sent.nearest(values["orbit_tow_s"] + behind_s),
        "clock_time": sent.nearest(values["clock_tow_s"] + behind_s),
        **values,
        **others,
    }
    return KeplerEphemeris(**{name: values[name] for name in _KEPLER_NAMES})


def galileo_from(values: Values, satellite: int, message: NavigationMessage) -> KeplerEphemeris:
    """I/NAV and F/NAV state their time, issue and accuracy alike."""
    return kepler_from(
        values,
        GpsTime.from_week(values["week"] + GALILEO_FIRST_GPS_WEEK, values["tow_s"]),
        satellite=satellite,
        message=message,
        clock_issue=values["issue"],
        accuracy_m=sisa_m(values["sisa"]),
    )


def values_from(ephemeris: KeplerEphemeris, behind_s: int = 0) -> Values:
    return {name: getattr(ephemeris, name) for name in _KEPLER_NAMES} | {
        "relayed_l2_codes": 1,  # P code on L2, as every GPS satellite says
        "relayed_l2_data_off": 0,
        "relayed_long_fit": 0,
        **ephemeris.relayed,
        "orbit_tow_s": (ephemeris.orbit_time + -behind_s).tow_s,
        "clock_tow_s": (ephemeris.clock_time + -behind_s).tow_s,
    }


def fine_harmonic_fields(offset: int) -> dict[str, Field]:
    """The six corrections, as CNAV and B-CNAV1 both lay them out."""
    return {
        "inclination_sine_rad": signed(f"{offset}/16", 2.0**-30),
        "inclination_cosine_rad": signed(f"{offset + 16}/16", 2.0**-30),
        "radius_sine_m": signed(f"{offset + 32}/24", 2.0**-8),
        "radius_cosine_m": signed(f"{offset + 56}/24", 2.0**-8),
        "latitude_sine_rad": signed(f"{offset + 80}/21", 2.0**-30),
        "latitude_cosine_rad": signed(f"{offset + 101}/21", 2.0**-30),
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
