"""Whole constellations against each other: an error common to one would hide in its clock term."""

import math

import numpy as np

from stationd.gnss.arrays import some
from stationd.integrity.estimate.statistics import median
from stationd.integrity.evidence import Check, Evidence, SystemFinding
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS, LARGEST_MULTIPATH_M
from stationd.integrity.model.usability import beneath_horizon
from stationd.integrity.report import Reason
from stationd.integrity.tracking.clocks import INTER_SYSTEM_LIMIT_M, LARGEST_INTER_SYSTEM_BIAS_M
from stationd.integrity.tracking.measurements import Measurements

_AFFECTED_SHARE = 0.85  # all of it, but for one in seven that has just risen or is noisy
_LEAVING_SHARE = 0.5  # of the limit, and of the satellites


class ConstellationCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        prefit, clocks, previous = measured.prefit, measured.clocks, measured.previous
        group = prefit.constellation
        out, learnt = previous.constellation_out, np.isfinite(clocks.expected_m)
        error_m = (
            measured.residual_m
            + (clocks.clock_m - np.where(learnt, clocks.expected_m, clocks.receiver_m))[group]
        )
        limit_m = np.where(
            learnt, INTER_SYSTEM_LIMIT_M * np.where(out, _LEAVING_SHARE, 1.0), LARGEST_INTER_SYSTEM_BIAS_M
        )
        reason = previous.reason[prefit.satellite]
        on_carrier = (
            measured.jumps.stepped
            | (reason == Reason.CARRIER_STEP.value)
            | (reason == Reason.CARRIER_RAMP.value)
        )
        impossible = beneath_horizon(prefit)
        # Before its offset is learnt, a constellation can still be seen to disagree with itself.
        scattered = ~learnt[group] & (np.abs(measured.residual_m) > LARGEST_MULTIPATH_M)
        affected = impossible | measured.usable & (
            (np.abs(error_m) > limit_m[group])
            | scattered
            | on_carrier & ~previous.recovering[prefit.satellite]
        )
        if not (some(affected) or some(out)) or math.isnan(clocks.receiver_m):
            return Evidence()

        findings = []
        for index in measured.timing.present.nonzero()[0].tolist():
            rows = (measured.usable | impossible) & (group == index)
            count, hits = np.count_nonzero(rows), np.count_nonzero(affected & rows)
            if scattered[rows].any():
                hits += 1  # the middle satellite sets the clock, and so cannot show its own error
            begins = count >= FEWEST_FOR_BIAS and hits >= _AFFECTED_SHARE * count
            others = np.count_nonzero(clocks.coherent) > clocks.coherent[index]
            if (begins and others) or (out[index] and hits > _LEAVING_SHARE * count):
                centre_m = median(error_m[rows])
                findings.append(SystemFinding(index, centre_m, median(np.abs(error_m[rows] - centre_m))))
            elif out[index] and not count:
                findings.append(SystemFinding(index, None))
        return Evidence(constellations=findings)
