"""Phrases that several alarms share."""

from collections.abc import Iterable


def east_north_up(offset_m: Iterable[float], digits: int) -> str:
    east_m, north_m, up_m = offset_m
    return f"east {east_m:+z.{digits}f} m, north {north_m:+z.{digits}f} m, up {up_m:+z.{digits}f} m"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
