"""Phrases that several alarms share."""

from collections.abc import Iterable
from itertools import pairwise

_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s"))
_REASONS = {
    "code_residual": "its range is wrong",
    "code_jump": "its range jumped",
    "carrier_step": "its carrier jumped",
    "carrier_ramp": "its carrier drifts",
    "divergence": "its code and carrier disagree",
    "ephemeris_jump": "its new orbit is wrong",
    "constellation": "its whole constellation is wrong",
    "below_mask": "too low",
    "weak_signal": "too weak",
    "unhealthy": "marked unhealthy",
    "no_ephemeris": "no orbit yet",
    "stale_ephemeris": "its orbit is too old",
    "ignored": "ignored in the settings",
    "no_position": "the station has no coordinates",
    "no_sound_signal": "no good signal",
    "unchecked": "nothing to compare it with",
}


def duration_words(duration_s: float) -> str:
    """In at most two units, such as "2 h 5 min"."""
    whole_s = round(duration_s)
    for (large_s, large), (small_s, small) in pairwise(_UNITS):
        if whole_s >= large_s:
            rest = whole_s % large_s // small_s
            return f"{whole_s // large_s} {large}" + (f" {rest} {small}" if rest else "")
    return f"{whole_s} s"


def east_north_up(offset_m: Iterable[float], digits: int) -> str:
    east_m, north_m, up_m = offset_m
    return f"east {east_m:+z.{digits}f} m, north {north_m:+z.{digits}f} m, up {up_m:+z.{digits}f} m"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def title(kind_title: str, subject: str | None) -> str:
    return f"{kind_title}: {subject}" if subject else kind_title


def reason_words(reason: str) -> str:
    """Why a satellite or a signal is not used, from its name in the JSON. The page has the same words."""
    return _REASONS.get(reason, reason.replace("_", " "))
