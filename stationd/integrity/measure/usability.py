"""Which satellites can be checked at all."""

import numpy as np

from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings

_REFRACTION_DEG = 5.0  # a signal bends round the Earth by far less, even seen from a mountain


def beneath_horizon(sky: Sky) -> Flags:
    """Tracked, yet where no signal could come from: its orbit or the station's coordinates are wrong."""
    return sky.healthy & (sky.elevation_deg < -_REFRACTION_DEG)


def unusable_reasons(sky: Sky, weak: Flags, settings: MonitorSettings) -> Integers:
    """0 for a satellite that goes into the checks. Later lines take precedence."""
    reason = np.zeros(len(sky.satellite), dtype=int)
    reason[weak] = Reason.WEAK_SIGNAL
    reason[sky.elevation_deg < settings.elevation_mask_deg] = Reason.BELOW_MASK
    if settings.trust_health:
        reason[~sky.healthy] = Reason.UNHEALTHY
    if not sky.has_orbit.all():
        reason[~sky.has_orbit] = Reason.STALE_EPHEMERIS
        reason[~sky.had_orbit] = Reason.NO_EPHEMERIS
    for name in settings.ignore:
        reason[sky.satellite == SATELLITE_BY_NAME[name]] = Reason.IGNORED
    return reason
