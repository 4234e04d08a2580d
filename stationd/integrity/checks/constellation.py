"""Whole constellations against each other: an error common to one would hide in its clock term."""

import math

import numpy as np

from stationd.gnss.arrays import some
from stationd.integrity.estimate.statistics import median
from stationd.integrity.evidence import Check, Evidence, SystemFinding
from stationd.integrity.measure.clocks import LARGEST_OFFSET_M, OFFSET_LIMIT_M
from stationd.integrity.measure.error_model import FEWEST_FOR_BIAS, LARGEST_MULTIPATH_M
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.measure.usability import beneath_horizon
from stationd.integrity.report import Reason

_AFFECTED_SHARE = 0.85  # all of it, but for one in seven that has just risen or is noisy
_LEAVING_SHARE = 0.5  # of the limit, and of the satellites


class ConstellationCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        sky, clocks, standing = measured.sky, measured.clocks, measured.standing
        group = sky.constellation
        out, learnt = standing.constellation_out, np.isfinite(clocks.expected_m)
        error_m = (
            measured.residual_m
            + (clocks.clock_m - np.where(learnt, clocks.expected_m, clocks.receiver_m))[group]
        )
        limit_m = np.where(learnt, OFFSET_LIMIT_M * np.where(out, _LEAVING_SHARE, 1.0), LARGEST_OFFSET_M)
        reason = standing.reason[sky.satellite]
        on_carrier = (
            measured.jumps.stepped
            | (reason == Reason.CARRIER_STEP.value)
            | (reason == Reason.CARRIER_RAMP.value)
        )
        impossible = beneath_horizon(sky)
        # Before its offset is learnt, a constellation can still be seen to disagree with itself.
        scattered = ~learnt[group] & (np.abs(measured.residual_m) > LARGEST_MULTIPATH_M)
        affected = impossible | measured.usable & (
            (np.abs(error_m) > limit_m[group]) | scattered | on_carrier & ~standing.recovering[sky.satellite]
        )
        if not (some(affected) or some(out)) or math.isnan(clocks.receiver_m):
            return Evidence()

        findings = []
        for index in measured.pace.present.nonzero()[0].tolist():
            rows = (measured.usable | impossible) & (group == index)
            count, hits = np.count_nonzero(rows), np.count_nonzero(affected & rows)
            if scattered[rows].any():
                hits += 1  # the middle satellite sets the clock, and so cannot show its own error
            begins = count >= FEWEST_FOR_BIAS and hits >= _AFFECTED_SHARE * count
            others = np.count_nonzero(clocks.united) > clocks.united[index]
            if (begins and others) or (out[index] and hits > _LEAVING_SHARE * count):
                centre_m = median(error_m[rows])
                findings.append(SystemFinding(index, centre_m, median(np.abs(error_m[rows] - centre_m))))
            elif out[index] and not count:
                findings.append(SystemFinding(index, None))
        return Evidence(constellations=findings)
