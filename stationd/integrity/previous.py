"""What the last epoch's decision hands to the next epoch's tracking and checks."""

from typing import NamedTuple

import numpy as np

from stationd.alarms.kinds import AlarmKind, Effect
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.report import Reason


class Exclusions(NamedTuple):
    """The faults that are in force."""

    reason: Integers  # by satellite; 0 where it is used
    blamed: Flags  # likewise
    signal_reason: Integers  # by signal slot
    constellation_out: Flags
    signals_out: bool  # any at all
    ranges_out: bool  # of signals, satellites or constellations
    station: frozenset[AlarmKind]  # of the station as a whole

    def of(self, satellite: Integers, constellation: Integers) -> Integers:
        """Why each satellite is excluded, by itself or with its constellation; or 0."""
        return np.where(
            self.constellation_out[constellation], Reason.CONSTELLATION.value, self.reason[satellite]
        )

    @property
    def withheld(self) -> bool:
        return any(each.policy.effect is Effect.WITHHOLDS for each in self.station)


class PreviousDecision(NamedTuple):
    exclusions: Exclusions
    apparent_enu_m: Floats | None = None  # where the code puts the antenna, if not where it is known to be
    monitored: bool = False
