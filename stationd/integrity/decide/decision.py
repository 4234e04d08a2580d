"""What a method decides in one epoch, before any alarm fires."""

from typing import NamedTuple

import numpy as np

from stationd.alarms.confirmation import Suspicions
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Reason, ResidualTest


class Decision(NamedTuple):
    reason: Integers
    signal_reason: Integers  # on the signal's own account
    tested_m: Floats  # corrected residuals, with the clocks in
    residual_m: Floats  # without them
    sigma_m: Floats
    limit_m: Floats
    detectable_bias_m: Floats
    suspicions: Suspicions
    previous: PreviousDecision
    held_test: ResidualTest | None = None

    @property
    def used(self) -> Flags:
        return np.logical_not(self.reason)

    @property
    def usable(self) -> Flags:
        return self.reason < Reason.BELOW_MASK.value
