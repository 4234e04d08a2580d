"""Does the code fit the antenna's place? If not, are some satellites faulty, or is the antenna elsewhere?

An explanation costs its statistic, plus the threshold of each thing that it assumes.
"""

import math

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.fixed_position import exclude_faults, fit_clocks
from stationd.integrity.estimate.least_squares import RangeFit, Ranges
from stationd.integrity.estimate.residual_test import curvature_m, fit_position, shift_m
from stationd.integrity.estimate.statistics import Thresholds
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
        thresholds, smoothed = Thresholds.of(measured.settings), measured.smoothed
        self._follow_carriers(measured)
        # What other checks have caught would only drag the clocks. It is tested against them afterwards.
        exclusions = measured.previous.exclusions
        reason = exclusions.reason[measured.prefit.satellite]
        everyone = measured.usable & ~exclusions.constellation_out[measured.prefit.constellation]
        everyone &= ~measured.jumps.stepped & (reason != Reason.CARRIER_STEP.value)
        candidates = everyone & ~smoothed.jumped & (reason <= Reason.CODE_JUMP.value)
        ranges = _ranges_at(measured, measured.fixed_enu_m)
        fit = rival = exclude_faults(ranges, candidates, thresholds)

        voters = candidates
        if crowded := np.count_nonzero(candidates) < (1 - _CROWD_SHARE) * np.count_nonzero(everyone):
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
        still = (
            self._witnesses[satellite] & jumps.continuous & ~jumps.stepped & (measured.tdcp.movement is None)
        )
        still[[row for row, _ in measured.range_biases]] = False
        self._witnesses[satellite] = still
        self._relocked = bool(np.count_nonzero(still) < FEWEST_CARRIERS)

    def _is_credible(self, measured: Measurements, offset_enu_m: Floats, fit: RangeFit) -> bool:
        """Reflections can agree on a point too, so the carriers are asked first."""
        if not self._relocked and math.dist(offset_enu_m, measured.fixed_enu_m) > STORM_SHIFT_M:
            return False
        return fit.dof - 3 >= _FEWEST_DOF or math.hypot(*offset_enu_m.tolist()) <= BEYOND_IONOSPHERE_M


def _ranges_at(measured: Measurements, enu_m: Floats) -> Ranges:
    prefit = measured.prefit
    return Ranges(
        measured.tested_m + shift_m(enu_m, prefit.direction, prefit.range_m),
        measured.sigma_m,
        prefit.constellation,
    )


def _elsewhere(measured: Measurements, candidates: Flags, fixed: RangeFit) -> tuple[Floats, RangeFit] | None:
    """Another position and the fit of the satellites that agree on it, if that costs less than the fixed one."""
    prefit, thresholds = measured.prefit, Thresholds.of(measured.settings)
    budget = fixed.statistic + thresholds.threshold(1) * np.count_nonzero(candidates & ~fixed.members)
    budget -= thresholds.threshold(3) * (
        1.0 if measured.previous.apparent_enu_m is None else _LEAVING_SHARE**2
    )
    if budget <= 0:
        return None
    rows = candidates.nonzero()[0]
    residual_m, sigma_m, group = measured.tested_m[rows], measured.sigma_m[rows], prefit.constellation[rows]
    direction, range_m = prefit.direction[rows], prefit.range_m[rows]
    fit = fit_position(residual_m, sigma_m, direction, group, range_m)
    if fit and fit.statistic > budget:  # far from the survey, the linearisation itself fails the test
        fit = fit_position(
            residual_m - curvature_m(fit.offset_enu_m, direction, range_m), sigma_m, direction, group
        )
    result = ordered_exclusion(fit, thresholds) if fit and fit.dof > 0 else None
    if result is None or result[1] + thresholds.threshold(1) * len(result[0]) >= budget:
        return None
    kept = np.delete(np.arange(len(rows)), result[0])
    if not (
        fit := fit_position(residual_m[kept], sigma_m[kept], direction[kept], group[kept], range_m[kept])
    ):
        return None
    members = np.zeros_like(candidates)
    members[rows[kept]] = True
    return fit.offset_enu_m, fit_clocks(_ranges_at(measured, fit.offset_enu_m), members)


def _errors(
    measured: Measurements, ranges: Ranges, fit: RangeFit, candidates: Flags, in_place: bool
) -> list[RangeError]:
    prefit, clocks, group, previous = (
        measured.prefit,
        measured.clocks,
        measured.prefit.constellation,
        measured.previous,
    )
    was_out = (previous.exclusions.reason[prefit.satellite] > 0) | ~fit.members
    limit = Thresholds.of(measured.settings).limit_sigmas(int(np.count_nonzero(measured.usable)))
    limit_m = _LEAVING_SHARE * limit * measured.sigma_m * np.sqrt(fit.redundancy)
    residual_m = np.where(
        np.isnan(fit.clock_m[group]), measured.residual_m, ranges.residual_m - fit.clock_m[group]
    )
    wrong = (candidates & ~fit.members) | (was_out & (np.abs(residual_m) > limit_m))

    # The clock of a constellation with one or two satellites takes up their errors, so the others judge it.
    few = np.bincount(group, fit.members, len(CONSTELLATIONS))[group] < FEWEST_FOR_BIAS
    if some(few) and in_place == (previous.apparent_enu_m is None):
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
