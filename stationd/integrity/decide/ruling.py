"""What a method decides in one epoch, before any alarm fires."""

from dataclasses import dataclass
from functools import cached_property

from stationd.alarms.confirmation import Suspicions
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.report import Reason, ResidualTest
from stationd.integrity.standing import Standing


@dataclass(frozen=True, kw_only=True, eq=False)
class Ruling:
    reason: Integers
    signal_reason: Integers  # on the signal's own account
    tested_m: Floats  # corrected residuals, with the clocks in
    residual_m: Floats  # without them
    sigma_m: Floats
    limit_m: Floats
    detectable_bias_m: Floats
    held_test: ResidualTest | None = None
    suspicions: Suspicions
    standing: Standing

    @cached_property
    def used(self) -> Flags:
        used: Flags = self.reason == Reason.CONSISTENT
        return used

    @cached_property
    def usable(self) -> Flags:
        return self.reason < Reason.BELOW_MASK
