"""Which satellites can be checked at all, and what to say when too few can."""

import math

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.alarms.link import ACQUIRING_S
from stationd.gnss.arrays import Integers
from stationd.gnss.earth import Ecef
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_BY_NAME
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings

_UNMONITORED_S = 10.0
_EPHEMERIS_S = 180.0
_FEWEST_TRACKED = 3
_BROADCAST_TOLERANCE_M = 0.05  # 1005 has steps of 0.1 mm; this leaves room for rounded settings


def unusable_reasons(sky: Sky, store: EphemerisStore, settings: MonitorSettings) -> Integers:
    """0 for a satellite that goes into the checks. Later lines take precedence."""
    reason = np.zeros(len(sky.satellite), dtype=int)
    reason[(sky.cn0_dbhz < settings.cn0_mask_dbhz) & (sky.cn0_dbhz > 0)] = Reason.WEAK_SIGNAL
    reason[sky.elevation_deg < settings.elevation_mask_deg] = Reason.BELOW_MASK
    if settings.trust_health:
        reason[~store.healthy[sky.satellite]] = Reason.UNHEALTHY
    if not sky.has_orbit.all():
        reason[~sky.has_orbit] = Reason.STALE_EPHEMERIS
        reason[np.isnan(store.reference_s[sky.satellite])] = Reason.NO_EPHEMERIS
    for name in settings.ignore:
        reason[sky.satellite == SATELLITE_BY_NAME[name]] = Reason.IGNORED
    return reason


def missing_ephemerides(sky: Sky, settings: MonitorSettings) -> Suspicions:
    if sky.has_orbit.all():
        return {}
    clear = ~(sky.cn0_dbhz < settings.cn0_mask_dbhz + 5)  # weaker signals yield no navigation bits
    tracked = np.bincount(sky.constellation, clear, len(CONSTELLATIONS))
    known = np.bincount(sky.constellation, sky.has_orbit, len(CONSTELLATIONS))
    result = {}
    for group in ((tracked >= _FEWEST_TRACKED) & (known == 0)).nonzero()[0].tolist():
        title = CONSTELLATIONS[group].title
        summary = (
            f"{tracked[group]:.0f} {title} satellites are tracked, but none has a valid ephemeris:"
            " are UBX-RXM-SFRBX, the RTCM ephemerides or the navigation file missing?"
        )
        result[Cause(AlarmKind.EPHEMERIS_MISSING, constellation=title)] = Suspicion(
            summary, _EPHEMERIS_S, 0.0
        )
    return result


def unmonitored(reason: Integers, ever_monitored: bool) -> Suspicions:
    counts = np.bincount(reason, minlength=max(Reason) + 1)
    details = [
        f"{counts[each]} {each.name.lower().replace('_', ' ')}" for each in Reason if each and counts[each]
    ]
    summary = f"Too few satellites to check: {counts[0]} usable of {len(reason)} tracked"
    if details:
        summary += f" ({', '.join(details)})"
    if counts[Reason.NO_POSITION]:
        summary = "The station's position is not known: set it under [station], or with --position"
    return {
        Cause(AlarmKind.UNMONITORED): Suspicion(
            summary, _UNMONITORED_S if ever_monitored else ACQUIRING_S, 2.0
        )
    }


def wrong_place(
    sky: Sky, surveyed_m: Ecef, broadcast_m: Ecef | None, settings: MonitorSettings
) -> Suspicions:
    """Mismatches that need no residual."""
    hidden = np.count_nonzero(sky.elevation_deg < -5)
    if hidden >= max(_FEWEST_TRACKED, np.count_nonzero(sky.has_orbit) / 3):
        summary = (
            f"{hidden} tracked satellites are below the horizon of the surveyed point: wrong coordinates"
        )
    elif broadcast_m and (distance_m := math.dist(surveyed_m, broadcast_m)) > _BROADCAST_TOLERANCE_M:
        summary = f"The position in the RTCM stream is {distance_m:.2f} m from the surveyed one"
    else:
        return {}
    return {Cause(AlarmKind.POSITION_MISMATCH): Suspicion(summary, settings.confirm_s, settings.readmit_s)}
