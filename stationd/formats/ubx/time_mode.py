"""TMODE: the position at which the receiver holds itself as a base or a clock, in each generation's form."""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pynmeagps import llh2ecef

from stationd.gnss.earth import Ecef

_SURVEY_IN, _FIXED = 1, 2
_AXES = {False: ("ECEF_X", "ECEF_Y", "ECEF_Z"), True: ("LAT", "LON", "HEIGHT")}
TIME_MODE_KEYS = (
    "CFG_TMODE_MODE",
    "CFG_TMODE_POS_TYPE",
    *(f"CFG_TMODE_{axis}{part}" for axes in _AXES.values() for axis in axes for part in ("", "_HP")),
)


class TimeMode(NamedTuple):
    surveys: bool  # it finds the position by itself, anew after each start
    ecef_m: Ecef | None  # None while the mode is off, or the survey is not done


def from_values(values: Mapping[str, int]) -> TimeMode | None:
    if not all(key in values for key in TIME_MODE_KEYS):
        return None
    geodetic = bool(values["CFG_TMODE_POS_TYPE"])
    coarse, fine = ([values[f"CFG_TMODE_{axis}{part}"] for axis in _AXES[geodetic]] for part in ("", "_HP"))
    return _time_mode(values["CFG_TMODE_MODE"], geodetic, coarse, fine)


def decode_tmode2(payload: bytes) -> TimeMode | None:
    if len(payload) != 28:
        return None
    return _time_mode(payload[0], bool(payload[2] & 1), struct.unpack_from("<3i", payload, 4), (0, 0, 0))


def decode_tmode3(payload: bytes) -> TimeMode | None:
    if len(payload) != 40:
        return None
    parts = struct.unpack_from("<3i3b", payload, 4)
    return _time_mode(payload[2], bool(payload[3] & 1), parts[:3], parts[3:])


def decode_survey(payload: bytes) -> TimeMode | None:
    """NAV-SVIN. None unless a survey is under way or done."""
    if len(payload) != 40 or not any(payload[36:38]):
        return None
    parts = struct.unpack_from("<3i3b", payload, 12)
    return TimeMode(True, _position(False, parts[:3], parts[3:]) if payload[36] else None)


def _time_mode(mode: int, geodetic: bool, coarse: Sequence[int], fine: Sequence[int]) -> TimeMode:
    return TimeMode(mode == _SURVEY_IN, _position(geodetic, coarse, fine) if mode == _FIXED else None)


def _position(geodetic: bool, coarse: Sequence[int], fine: Sequence[int]) -> Ecef:
    """Lengths are in centimetres and angles in 1e-7 degrees. The fine parts are hundredths of those."""
    first, second, third = (whole + part / 100 for whole, part in zip(coarse, fine, strict=True))
    if not geodetic:
        return first / 100, second / 100, third / 100
    x_m, y_m, z_m = llh2ecef(first * 1e-7, second * 1e-7, third / 100)
    return x_m, y_m, z_m
