"""What a method finds in one epoch, before any alarm is decided."""

from dataclasses import dataclass, field

import numpy as np

from stationd.alarms.confirmation import Suspicions
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.report import Reason, ResidualTest


@dataclass(slots=True, kw_only=True, eq=False)
class Findings:
    reason: Integers
    used: Flags
    tested_m: Floats  # corrected residuals, with the clocks in
    residual_m: Floats  # without them
    sigma_m: Floats
    limit_m: Floats
    detectable_bias_m: Floats | None = None  # None: that of the free-position test
    held_test: ResidualTest | None = None
    monitored: bool
    suspicions: Suspicions = field(default_factory=dict)


class Quarantine:
    """Keeps a satellite out until it has been quiet for long enough."""

    def __init__(self) -> None:
        self.reason = np.zeros(SATELLITE_SLOTS, dtype=int)
        self.last_seen_s = np.full(SATELLITE_SLOTS, -np.inf)

    def apply(self, satellite: Integers, found: Integers, time_s: float, readmit_s: float) -> Integers:
        """`found` is this epoch's reason for each row, or 0. Returns the reasons in force."""
        caught = found > 0
        self.reason[satellite[caught]], self.last_seen_s[satellite[caught]] = found[caught], time_s
        self.reason[satellite[np.abs(time_s - self.last_seen_s[satellite]) > readmit_s]] = Reason.CONSISTENT
        return self.reason[satellite]
