"""Does the code fit the antenna's place? If not, are some satellites faulty, or is the antenna elsewhere?

An explanation costs its statistic, plus the threshold of each thing that it assumes.
"""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Floats, count_true, some
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.fixed_position import exclude_faults
from stationd.integrity.estimate.least_squares import RangeFit, Ranges
from stationd.integrity.estimate.residual_test import fit_position, shift_m
from stationd.integrity.evidence import Check, CodeSolution, Evidence, RangeError
from stationd.integrity.memory import Memory
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tolerance import BEYOND_IONOSPHERE_M, STORM_SHIFT_M
from stationd.integrity.tracking.arcs import FEWEST_CARRIERS
from stationd.integrity.tracking.clocks import INTER_SYSTEM_LIMIT_M
from stationd.integrity.tracking.measurements import Measurements

_LEAVING_SHARE = 0.7  # of a limit: what is out stays out until well inside it
_CROWD_SHARE = 0.25  # with more of the sky excluded, the excluded may be the ones that are right
_FEWEST_DOF = 2  # with fewer, a few wrong ranges can agree on a far point
_VERIFYING_DOF = 6  # so many ranges cannot fit the antenna's place from metres away


class CodeCheck(Check):
    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        # Satellites whose carrier has neither moved nor slipped since their code found the antenna in its place.
        self._witnesses = np.zeros(SATELLITE_SLOTS, dtype=bool)
        self._relocked = True

    def check(self, measured: Measurements) -> Evidence:
        thresholds, smoothed = measured.thresholds, measured.smoothed
        self._follow_carriers(measured)
        # What other checks have caught would only drag the clocks. It is tested against them afterwards.
        exclusions, reason = measured.previous.exclusions, measured.excluded_for
        everyone = measured.usable & ~measured.jumps.stepped
        candidates = everyone & ~smoothed.jumped
        if exclusions.ranges_out:
            everyone &= ~exclusions.constellation_out[measured.prefit.constellation] & (
                reason != Reason.CARRIER_STEP.value
            )
            candidates &= everyone & (reason <= Reason.CODE_JUMP.value)
        ranges = _ranges_at(measured, measured.fixed_enu_m)
        fit = rival = exclude_faults(ranges, candidates, thresholds)

        voters = candidates
        if crowded := count_true(candidates) < (1 - _CROWD_SHARE) * count_true(everyone):
            voters = everyone  # so many may be right together, about another place
            rival = exclude_faults(ranges, voters, thresholds)
        offset_m = None
        if (found := _elsewhere(measured, voters, rival)) and self._is_credible(measured, *found):
            offset_m, candidates, ranges = found[0], voters, _ranges_at(measured, found[0])
            fit = found[1]
        elif fit.dof >= _VERIFYING_DOF and not (found or crowded or measured.antenna_moving):
            self._witnesses[measured.prefit.satellite[fit.members]] = True

        jumps = [
            RangeError(
                row, Reason.CODE_JUMP, Exceedance(float(smoothed.jump_m[row]), float(smoothed.limit_m[row]))
            )
            for row in (smoothed.jumped & measured.usable).nonzero()[0].tolist()
        ]
        dof = fit.dof - 3 * (offset_m is not None)
        return Evidence(
            satellites=_errors(measured, ranges, fit, candidates, offset_m is None) + jumps,
            solution=CodeSolution(offset_m, candidates, fit.members, dof, self._relocked),
        )

    def _follow_carriers(self, measured: Measurements) -> None:
        satellite, jumps = measured.prefit.satellite, measured.jumps
        still = self._witnesses[satellite] & jumps.continuous & ~jumps.stepped
        if measured.tdcp.movement:
            still[:] = False
        for row, _ in measured.range_biases:
            still[row] = False
        self._witnesses[satellite] = still
        self._relocked = count_true(still) < FEWEST_CARRIERS

    def _is_credible(self, measured: Measurements, offset_enu_m: Floats, fit: RangeFit) -> bool:
        """Reflections can agree on a point too, so the carriers are asked first."""
        if not self._relocked and math.dist(offset_enu_m, measured.fixed_enu_m) > STORM_SHIFT_M:
            return False
        return fit.dof - 3 >= _FEWEST_DOF or math.hypot(*offset_enu_m.tolist()) <= BEYOND_IONOSPHERE_M


def _ranges_at(measured: Measurements, enu_m: Floats) -> Ranges:
    prefit = measured.prefit
    residual_m = measured.tested_m + shift_m(enu_m, prefit.direction, prefit.range_m)
    return Ranges(residual_m, measured.sigma_m, prefit.constellation)


def _elsewhere(measured: Measurements, candidates: Flags, fixed: RangeFit) -> tuple[Floats, RangeFit] | None:
    """Another position and the fit of the satellites that agree on it, if that costs less than the fixed one."""
    prefit, thresholds = measured.prefit, measured.thresholds
    budget = fixed.statistic + thresholds.threshold(1) * count_true(candidates & ~fixed.members)
    budget -= thresholds.threshold(3) * (
        1.0 if measured.previous.apparent_enu_m is None else _LEAVING_SHARE**2
    )
    if budget <= 0:
        return None
    ranges = Ranges(measured.tested_m, measured.sigma_m, prefit.constellation, prefit.direction)
    fit, _ = fit_position(ranges, prefit.range_m, candidates)
    result = ordered_exclusion(ranges, fit, thresholds) if fit and fit.dof > 0 else None
    if result is None or result[1] + thresholds.threshold(1) * len(result[0]) >= budget:
        return None
    members = candidates.copy()
    members[result[0]] = False
    fit, _ = fit_position(ranges, prefit.range_m, members)
    return fit and (fit.offset.enu_m, _ranges_at(measured, fit.offset.enu_m).fit_clocks(members))


def _errors(
    measured: Measurements, ranges: Ranges, fit: RangeFit, candidates: Flags, in_place: bool
) -> list[RangeError]:
    clocks, group, previous = measured.clocks, measured.prefit.constellation, measured.previous
    was_out = np.logical_or(measured.excluded_for, ~fit.members)
    # The clock of a constellation with one or two satellites takes up their errors, so the others judge it.
    few = (np.bincount(group[fit.members], minlength=len(CONSTELLATIONS)) < FEWEST_FOR_BIAS)[group]
    if not some(measured.usable & (was_out | few)):
        return []
    limit = measured.thresholds.limit_sigmas(count_true(measured.usable))
    limit_m = _LEAVING_SHARE * limit * measured.sigma_m * np.sqrt(fit.redundancy)
    residual_m = np.where(np.isnan(fit.clock_m), measured.residual_m, ranges.residual_m - fit.clock_m)
    wrong = (candidates & ~fit.members) | (was_out & (np.abs(residual_m) > limit_m))
    if some(few & measured.usable) and in_place == (previous.apparent_enu_m is None):
        expected_m = measured.residual_m + (clocks.clock_m - clocks.expected_m)[group]
        wider_m = np.hypot(INTER_SYSTEM_LIMIT_M / 2, limit * measured.sigma_m) * np.where(
            was_out, _LEAVING_SHARE, 1
        )
        adrift = few & (np.abs(expected_m) > wider_m)
        wrong |= adrift
        residual_m, limit_m = np.where(adrift, expected_m, residual_m), np.where(adrift, wider_m, limit_m)
    wrong &= measured.usable & ~previous.exclusions.constellation_out[group]
    return [
        RangeError(row, Reason.CODE_RESIDUAL, Exceedance(float(residual_m[row]), float(limit_m[row])))
        for row in wrong.nonzero()[0].tolist()
    ]
