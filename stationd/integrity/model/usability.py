"""Which satellites and signals can be checked at all."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Integers, some
from stationd.gnss.satellites import SATELLITE_BY_NAME, Constellation
from stationd.gnss.signals import SIGNALS
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings

_NOT_GPS_L5 = ~np.array([each.constellation is Constellation.GPS and each.code[0] == "5" for each in SIGNALS])
_REFRACTION_DEG = 5.0  # a signal bends round the Earth by far less, even seen from a mountain


def beneath_horizon(prefit: Prefit) -> Flags:
    """Tracked, yet where no signal could come from: its orbit or the station's coordinates are wrong."""
    return prefit.healthy & (prefit.elevation_deg < -_REFRACTION_DEG)


class Health(NamedTuple):
    """For each signal."""

    unhealthy: Flags  # a navigation message calls it unhealthy, so it reaches no rover
    unfit: Flags  # it is not even measured with. GPS L5 is spared that, as it is flagged only for being new


def signal_health(prefit: Prefit, settings: MonitorSettings) -> Health:
    flagged = prefit.signals.unhealthy & settings.trust_health
    unfit = flagged & _NOT_GPS_L5[prefit.signals.signal]
    return Health(flagged if settings.trust_gps_l5_health else unfit, unfit)


def unusable_reasons(prefit: Prefit, weak: Flags, health: Health, settings: MonitorSettings) -> Integers:
    """0 for a satellite that goes into the checks. Later lines take precedence."""
    reason = np.zeros(len(prefit.satellite), dtype=int)
    reason[weak] = Reason.WEAK_SIGNAL.value
    reason[prefit.elevation_deg < settings.elevation_mask_deg] = Reason.BELOW_MASK.value
    if settings.trust_health:
        none_fit = np.bincount(prefit.signals.satellite_row, ~health.unhealthy, len(reason)) == 0
        reason[~prefit.healthy | none_fit] = Reason.UNHEALTHY.value
    if some(~prefit.has_orbit):
        reason[~prefit.has_orbit] = Reason.STALE_EPHEMERIS.value
        reason[~prefit.had_orbit] = Reason.NO_EPHEMERIS.value
    for name in settings.ignore:
        reason[prefit.satellite == SATELLITE_BY_NAME[name]] = Reason.IGNORED.value
    return reason


def without_sound_signal(unusable: Integers, has_one: Flags) -> Integers:
    return np.where(has_one | (unusable != 0), unusable, Reason.NO_SOUND_SIGNAL.value)
