"""Each satellite's error at both stations, for decide/witness.py."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, numbered
from stationd.gnss.satellites import Constellation
from stationd.integrity.comparison import SharedRange, SharedSky
from stationd.integrity.estimate.averages import medians
from stationd.integrity.model.error_model import BAND_BIAS_M, FEWEST_FOR_BIAS
from stationd.integrity.neighbour.differences import Differences

_LONGEST_INTERVAL_S = 125.0  # over longer, a healthy carrier drifts by too much of a small fault


def shared_sky(
    now: Differences, before: Differences | None, own_enu_m: Floats, baseline_enu_m: Floats
) -> SharedSky:
    """`own_enu_m` is our antenna from its point, and `baseline_enu_m` the baseline from that between the points."""
    places_m = (own_enu_m, own_enu_m - baseline_enu_m)
    group = numbered(2 * now.constellation + (now.own.gamma[0] > 1.2))[0]  # each band has its own clock
    codes_m = [
        _without_clocks(ranges.code_m[0] + now.design @ place_m, group, now.sound)
        for ranges, place_m in zip((now.own, now.neighbour), places_m, strict=True)
    ]
    changes_m = np.full((2, len(group)), np.nan)
    if before is not None and len(before.satellite) and 0 < now.time_s - before.time_s < _LONGEST_INTERVAL_S:
        rows = np.minimum(before.satellite.searchsorted(now.satellite), len(before.satellite) - 1)
        same = (before.satellite[rows] == now.satellite) & (
            np.abs(before.own.gamma[0, rows] - now.own.gamma[0]) < 1e-3
        )
        for change_m, new, old, place_m in zip(
            changes_m, (now.own, now.neighbour), (before.own, before.neighbour), places_m, strict=True
        ):
            moved_m = new.carrier_m[0] - old.carrier_m[0, rows] + (now.design - before.design[rows]) @ place_m
            locked = same & (new.locked_since_s <= old.locked_since_s[rows])
            change_m[:] = _without_clocks(
                np.where(locked, moved_m - now.ephemeris_jump_m, np.nan), np.zeros_like(group), now.sound
            )
    bias_m = np.where(
        now.constellation == Constellation.GLONASS.value, BAND_BIAS_M[now.constellation] / 2, 0.0
    )
    columns = (*codes_m, np.hypot(now.code_noise_m, bias_m), *changes_m)
    rows_m = zip(now.satellite.tolist(), *(each.tolist() for each in columns), strict=True)
    return SharedSky(now.time_s, {satellite: SharedRange(*values) for satellite, *values in rows_m})


def _without_clocks(values_m: Floats, group: Integers, sound: Flags) -> Floats:
    """NaN where too few others are sound to give the clock."""
    members = sound & np.isfinite(values_m)
    return values_m - medians(values_m[members], group[members], len(group), FEWEST_FOR_BIAS - 1)[group]
