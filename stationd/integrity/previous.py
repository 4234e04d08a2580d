"""What the last epoch's decision hands to the next epoch's measuring and checks."""

from dataclasses import dataclass, field

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.report import Antenna


def _nobody() -> Flags:
    return np.zeros(SATELLITE_SLOTS, dtype=bool)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PreviousDecision:
    reason: Integers = field(default_factory=lambda: np.zeros(SATELLITE_SLOTS, dtype=int))  # for exclusion
    blamed: Flags = field(default_factory=_nobody)
    proven: Flags = field(default_factory=_nobody)  # excluded for an error that is tied to the satellite
    recovering: Flags = field(default_factory=_nobody)  # excluded, but no longer caught
    signal_out: Flags = field(default_factory=lambda: np.zeros(SIGNAL_SLOTS, dtype=bool))
    constellation_out: Flags = field(default_factory=lambda: np.zeros(len(CONSTELLATIONS), dtype=bool))
    antenna: Antenna | None = None
    fixed_enu_m: Floats = field(default_factory=lambda: np.zeros(3))  # where the code is tested
    apparent_enu_m: Floats | None = None  # where the ranges put the antenna, if not there
    ionosphere_unsettled: bool = False
    monitored: bool = False
