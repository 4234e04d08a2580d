"""Whether the neighbour sees a satellite's error too. What is near one antenna cannot be near the other."""

import math
from enum import Enum, auto
from typing import NamedTuple

from stationd.integrity.comparison import Comparison, SharedRange
from stationd.integrity.model.cadence import TOLERANCE_S

_APART_M = 50.0  # nearer antennas share all that disturbs them
# Stations in one valley receive a hidden satellite by way of the same slope, with delays and drifts that
# are much alike. What they cannot share is a step.
_OTHER_TERRAIN_M = 2000.0
_WAIT_S = 75.0  # for its next epoch: two of the slowest streams', and their way here
_SMALLEST_M = 1.0  # a healthy carrier wanders by less within minutes
_ALIKE_M, _ALIKE_SHARE = 0.1, 0.03  # half a cycle, and what the ionosphere and a later epoch may add
_CODE_SIGMAS = 3.0


class Account(Enum):
    NONE = auto()  # there is no neighbour, or it cannot say
    AWAITED = auto()  # it tracks the satellite, and its epoch is on the way
    NOT_SEEN = auto()
    SEEN = auto()


class Suspicion(NamedTuple):
    """Our own station's."""

    satellite: int
    began_s: float
    error_m: float
    stepped: bool  # its carrier


class Testimony(NamedTuple):
    account: Account = Account.NONE
    by_carrier: bool = False  # else by the code
    own_m: float = math.nan
    neighbour_m: float = math.nan


def testimony(
    comparison: Comparison | None, suspicion: Suspicion, time_s: float, before: Testimony
) -> Testimony:
    """What it has said `before` of this error stands until it says otherwise; and the carriers' word, against the code's."""
    told = Testimony() if before.account is Account.AWAITED else before
    if not (comparison and comparison.is_fresh(time_s)):
        return told
    satellite, began_s, error_m, stepped = suspicion
    since = [each.ranges.get(satellite) for each in comparison.skies if each.time_s > began_s - TOLERANCE_S]
    found = _by_carrier(since, error_m)
    if not (found or told.by_carrier) and since and since[-1]:
        found = _by_code(since[-1], error_m)
    if not found:
        tracked = satellite in comparison.skies[-1].ranges
        waits = tracked and told.account is Account.NONE and abs(time_s - began_s) < _WAIT_S
        return Testimony(Account.AWAITED) if waits else told
    least_m = _APART_M if stepped and found.by_carrier else _OTHER_TERRAIN_M
    return (
        Testimony() if found.account is Account.SEEN and (comparison.distance_m or 0.0) < least_m else found
    )


def _by_carrier(since: list[SharedRange | None], error_m: float) -> Testimony | None:
    """Only if our own carrier shows the error: any two carriers agree that nothing has happened."""
    own_m = sum(each.own_carrier_m if each else math.nan for each in since)
    neighbour_m = sum(each.neighbour_carrier_m if each else math.nan for each in since)
    if not (abs(own_m) > max(_SMALLEST_M, abs(error_m) / 4) and own_m * error_m > 0):
        return None
    if abs(own_m - neighbour_m) < _ALIKE_M + _ALIKE_SHARE * abs(own_m):
        return Testimony(Account.SEEN, True, own_m, neighbour_m)
    return (
        Testimony(Account.NOT_SEEN, True, own_m, neighbour_m) if abs(neighbour_m) < abs(own_m) / 2 else None
    )


def _by_code(latest: SharedRange, error_m: float) -> Testimony | None:
    """By the difference of the two codes, as each holds metres of ionosphere that the other shares."""
    apart_m = latest.own_code_m - latest.neighbour_code_m
    if apart_m * error_m > error_m**2 / 2:
        return Testimony(Account.NOT_SEEN, False, error_m, error_m - apart_m)
    noise_m = _CODE_SIGMAS * latest.code_sigma_m
    shown = latest.own_code_m * error_m > error_m**2 / 2
    alike = abs(apart_m) < noise_m < abs(error_m - apart_m)
    return Testimony(Account.SEEN, False, error_m, error_m - apart_m) if shown and alike else None
