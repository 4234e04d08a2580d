"""GLONASS navigation strings (ICD 5.1, 4.4). A string here is its 85 bits."""

from collections import defaultdict
from dataclasses import replace

from stationd.formats.bits import Field, Layout, Values, sign_magnitude, unsigned
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import NavigationRecord, Parts
from stationd.gnss.ephemeris import GlonassEphemeris
from stationd.gnss.satellites import number_of
from stationd.gnss.time import GLONASS_AHEAD_OF_UTC_S, SECONDS_PER_DAY, GpsTime

STRING_S = 2
_FRAME_S = 30


def axis_fields(axis: str, velocity: str, acceleration: str, position: str) -> dict[str, Field]:
    return {
        f"velocity_{axis}": sign_magnitude(velocity, 1000 * 2.0**-20),
        f"acceleration_{axis}": sign_magnitude(acceleration, 1000 * 2.0**-30),
        f"position_{axis}": sign_magnitude(position, 1000 * 2.0**-11),
    }


_AXIS = ("21/24", "45/5", "50/27")
_STRINGS = {
    1: Layout(85, frame_time=unsigned("9/12"), **axis_fields("x", *_AXIS)),
    2: Layout(85, unhealthy=unsigned("5/1"), day_time_s=unsigned("9/7", 900), **axis_fields("y", *_AXIS)),
    3: Layout(
        85, clock_drift=sign_magnitude("6/11", 2.0**-40), failed=unsigned("20/1"), **axis_fields("z", *_AXIS)
    ),
    4: Layout(
        85,
        clock_bias_s=sign_magnitude("5/22", -(2.0**-30)),
        band_delay_s=sign_magnitude("27/5", 2.0**-30),
        age_days=unsigned("32/5"),
        slot=unsigned("70/5"),
    ),
}
# Hamming code (4.7): the data bits, last first, bear the labels that are not powers of two.
_LABELS = [label for label in range(3, 85) if label & (label - 1)]
_CHECK_MASKS = [
    sum(1 << (8 + bit) for bit, label in enumerate(_LABELS) if label >> check & 1) for check in range(7)
]


class GlonassDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)
        self._frames: dict[int, int] = {}

    def decode(
        self, satellite: int, channel: int, bits: int, frame: int, now: GpsTime, leap_seconds: int
    ) -> list[NavigationRecord]:
        """`frame` is any number that changes from frame to frame, or 0 when the receiver gives none."""
        number = bits >> 80 & 0xF
        if number not in _STRINGS or _with_check_bits(bits) != bits:
            return []
        parts, values = self._satellites[satellite], _STRINGS[number].read(bits)
        if frame != self._frames.get(satellite) or number == 1:
            parts.clear()
        self._frames[satellite] = frame
        parts.add(number, values, now)
        if found := parts.gather(range(1, 5), now, lifetime_s=_FRAME_S if frame else _FRAME_S / 2):
            values = elements.merged(found)
            if values["slot"] == number_of(satellite):
                return parts.news(ephemeris_from(values, satellite, channel, now, leap_seconds))
        elif parts.ephemeris and (values.get("unhealthy") or values.get("failed")):
            return parts.news(replace(parts.ephemeris, health=1))
        return []


def ephemeris_from(
    values: Values, satellite: int, channel: int, now: GpsTime, leap_seconds: int
) -> GlonassEphemeris:
    def vector(name: str) -> tuple[float, float, float]:
        return values[f"{name}_x"], values[f"{name}_y"], values[f"{name}_z"]

    return GlonassEphemeris(
        satellite=satellite,
        channel=channel,
        health=values["unhealthy"] | values["failed"],
        orbit_time=now.nearest(values["day_time_s"] - GLONASS_AHEAD_OF_UTC_S + leap_seconds, SECONDS_PER_DAY),
        clock_bias_s=values["clock_bias_s"],
        clock_drift=values["clock_drift"],
        position_m=vector("position"),
        velocity_mps=vector("velocity"),
        acceleration_mps2=vector("acceleration"),
        band_delay_s=values["band_delay_s"],
        age_days=values["age_days"],
    )


def values_from(ephemeris: GlonassEphemeris, now: GpsTime, leap_seconds: int) -> Values:
    hours, seconds = divmod(round(day_time_s(now, leap_seconds)) % SECONDS_PER_DAY, 3600)
    vectors = {
        "position": ephemeris.position_m,
        "velocity": ephemeris.velocity_mps,
        "acceleration": ephemeris.acceleration_mps2,
    }
    return {
        "frame_time": hours << 7 | seconds // _FRAME_S,
        "unhealthy": ephemeris.health,
        "failed": ephemeris.health,
        "day_time_s": day_time_s(ephemeris.orbit_time, leap_seconds),
        "clock_bias_s": ephemeris.clock_bias_s,
        "clock_drift": ephemeris.clock_drift,
        "band_delay_s": ephemeris.band_delay_s,
        "age_days": ephemeris.age_days,
        "slot": number_of(ephemeris.satellite),
    } | {
        f"{name}_{axis}": vector[index]
        for name, vector in vectors.items()
        for index, axis in enumerate("xyz")
    }


def day_time_s(time: GpsTime, leap_seconds: int) -> float:
    """Seconds since midnight in Moscow."""
    return (time.tow_s - leap_seconds + GLONASS_AHEAD_OF_UTC_S) % SECONDS_PER_DAY


def encode(ephemeris: GlonassEphemeris, start: GpsTime, leap_seconds: int) -> tuple[int, int]:
    """The string that begins at `start`, and the number of its frame in the day."""
    frame, seconds = divmod(round(day_time_s(start, leap_seconds)), _FRAME_S)
    number = seconds // STRING_S + 1
    bits = _STRINGS[number].write(values_from(ephemeris, start, leap_seconds)) if number in _STRINGS else 0
    return _with_check_bits(number << 80 | bits), frame + 1


def _with_check_bits(bits: int) -> int:
    bits &= ~0xFF
    bits |= sum(((bits & mask).bit_count() & 1) << check for check, mask in enumerate(_CHECK_MASKS))
    return bits | (bits.bit_count() & 1) << 7
