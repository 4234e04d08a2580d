"""What a method decides in one epoch, before the state machine takes it in."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.evidence import Finding
from stationd.integrity.memory import Subject
from stationd.integrity.previous import Exclusions
from stationd.integrity.report import Reason, ResidualTest


class Residuals(NamedTuple):
    """For each satellite, by the method's own test; see `SatelliteTable`."""

    residual_m: Floats
    limit_m: Floats
    detectable_bias_m: Floats
    held_test: ResidualTest | None = None


class Decision(NamedTuple):
    findings: list[Finding]
    is_sound: Callable[[Subject], bool]  # of a subject without a finding
    exclusions: Exclusions
    lacking_dof: int  # how many more satellites it would take to check them
    signal_reason: Integers  # for each signal, on its own account
    # For each satellite:
    reason: Integers
    ranges: Ranges  # as they were tested
    residuals: Callable[[], Residuals]  # only the report needs them
    # Not with the classic method:
    apparent_enu_m: Floats | None = None
    mended: Collection[Subject] = ()  # their error has ended with a jump

    @property
    def monitored(self) -> bool:
        return self.lacking_dof <= 0

    @property
    def used(self) -> Flags:
        return np.logical_not(self.reason)

    @property
    def usable(self) -> Flags:
        return self.reason < Reason.BELOW_MASK.value
