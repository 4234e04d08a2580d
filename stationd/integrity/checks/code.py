"""The code where the antenna is held to be: faulty satellites, or the antenna elsewhere?

An explanation costs its statistic, plus the threshold of each thing that it assumes.
"""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.held_test import FixedPositionFit, exclude_held, fit_clocks
from stationd.integrity.estimate.residual_test import curvature_m, fit_position, shift_m
from stationd.integrity.estimate.statistics import Thresholds
from stationd.integrity.evidence import Check, Evidence, Explanation, Finding
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.report import Reason
from stationd.integrity.tracking.clocks import INTER_SYSTEM_LIMIT_M
from stationd.integrity.tracking.measurements import Measurements

_LEAVING_SHARE = 0.7  # of a limit: what is out stays out until well inside it
_CROWD_SHARE = 0.25  # with more of the sky excluded, the excluded may be the ones that are right


class CodeCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        prefit, previous, thresholds = measured.prefit, measured.previous, Thresholds.of(measured.settings)
        sigma_m, group = measured.sigma_m, prefit.constellation
        tested_m = measured.tested_m + shift_m(previous.fixed_enu_m, prefit.direction, prefit.range_m)
        # What other checks have caught would only drag the clocks. It is tested against them afterwards.
        everyone = measured.usable & ~previous.constellation_out[group]
        reason = previous.reason[prefit.satellite]
        everyone &= ~measured.jumps.stepped & (reason != Reason.CARRIER_STEP.value)
        candidates = everyone & ~measured.smoothed.jumped & (reason <= Reason.CODE_JUMP.value)
        fixed = _fixed(measured, tested_m, candidates)
        explanations = [_explanation(measured, tested_m, fixed, candidates, None)]

        if np.count_nonzero(candidates) < (1 - _CROWD_SHARE) * np.count_nonzero(everyone):
            candidates = everyone  # so many may be right together, about another place
            fixed = _fixed(measured, tested_m, candidates)
        fixed_cost = fixed.statistic + thresholds.threshold(1) * np.count_nonzero(candidates & ~fixed.members)
        position_cost = thresholds.threshold(3) * (
            1.0 if previous.apparent_enu_m is None else _LEAVING_SHARE**2
        )
        if fixed_cost > position_cost and (
            found := _elsewhere(measured, candidates, fixed_cost - position_cost)
        ):
            offset_m, members = found
            moved_m = measured.tested_m + shift_m(offset_m, prefit.direction, prefit.range_m)
            moved = fit_clocks(moved_m, sigma_m, group, members)
            explanations.insert(0, _explanation(measured, moved_m, moved, candidates, offset_m))
        jumped = (measured.smoothed.jumped & measured.usable).nonzero()[0].tolist()
        return Evidence(
            satellites=[
                Finding(row, Reason.CODE_JUMP, float(measured.smoothed.jump_m[row])) for row in jumped
            ],
            explanations=explanations,
        )


def _fixed(measured: Measurements, tested_m: Floats, candidates: Flags) -> FixedPositionFit:
    ranges = (tested_m, measured.sigma_m, measured.prefit.constellation)
    return exclude_held(fit_clocks(*ranges, candidates), *ranges, Thresholds.of(measured.settings))


def _elsewhere(measured: Measurements, candidates: Flags, budget: float) -> tuple[Floats, Flags] | None:
    """Another position and the satellites that agree on it, if that costs less than `budget`."""
    prefit, thresholds, rows = measured.prefit, Thresholds.of(measured.settings), candidates.nonzero()[0]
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
    fit = fit_position(residual_m[kept], sigma_m[kept], direction[kept], group[kept], range_m[kept])
    members = np.zeros_like(candidates)
    members[rows[kept]] = True
    return (fit.offset_enu_m, members) if fit else None


def _explanation(
    measured: Measurements,
    tested_m: Floats,
    fixed: FixedPositionFit,
    candidates: Flags,
    offset_enu_m: Floats | None,
) -> Explanation:
    prefit, clocks, group = measured.prefit, measured.clocks, measured.prefit.constellation
    limit = Thresholds.of(measured.settings).limit_sigmas(max(int(np.count_nonzero(measured.usable)), 1))
    limit_m = limit * measured.sigma_m
    residual_m = np.where(
        np.isnan(fixed.clock_m[group]), measured.residual_m, tested_m - fixed.clock_m[group]
    )
    sigmas = np.where(fixed.members, np.abs(fixed.normalised), np.abs(residual_m) / measured.sigma_m)
    was_out = (measured.previous.reason[prefit.satellite] > 0) | ~fixed.members
    wrong = (candidates & ~fixed.members) | (was_out & (sigmas > _LEAVING_SHARE * limit))

    # The clock of a constellation with one or two satellites takes up their errors, so the others judge it.
    few = np.bincount(group, fixed.members, len(CONSTELLATIONS))[group] < FEWEST_FOR_BIAS
    if some(few) and (offset_enu_m is None) == (measured.previous.apparent_enu_m is None):
        expected_m = measured.residual_m + (clocks.clock_m - clocks.expected_m)[group]
        residual_m = np.where(few & np.isfinite(expected_m), expected_m, residual_m)
        wrong |= few & (
            np.abs(expected_m)
            > np.hypot(INTER_SYSTEM_LIMIT_M / 2, limit_m) * np.where(was_out, _LEAVING_SHARE, 1)
        )
    wrong &= measured.usable & ~measured.previous.constellation_out[group]
    return Explanation(
        offset_enu_m=offset_enu_m,
        findings=[
            Finding(row, Reason.CODE_RESIDUAL, float(residual_m[row])) for row in wrong.nonzero()[0].tolist()
        ],
        candidates=candidates,
        agreeing=fixed.members,
        dof=fixed.dof - 3 * (offset_enu_m is not None),
    )
