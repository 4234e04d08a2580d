"""The code where the antenna is held to be: faulty satellites, or the antenna elsewhere?

An explanation costs its statistic, plus the threshold of each thing that it assumes.
"""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.held_test import Held, exclude_held, fit_clocks
from stationd.integrity.estimate.residual_test import curvature_m, fit_position, shift_m
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.evidence import Check, Evidence, Explanation, Finding
from stationd.integrity.measure.clocks import OFFSET_LIMIT_M
from stationd.integrity.measure.error_model import FEWEST_FOR_BIAS
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.report import Reason

_LEAVING_SHARE = 0.7  # of a limit: what is out stays out until well inside it
_CROWD_SHARE = 0.25  # with more of the sky excluded, the excluded may be the ones that are right


class CodeCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        sky, standing, decision = measured.sky, measured.standing, Decision.of(measured.settings)
        sigma_m, group = measured.sigma_m, sky.constellation
        tested_m = measured.tested_m + shift_m(standing.held_enu_m, sky.direction, sky.range_m)
        # What other checks have caught would only drag the clocks. It is tested against them afterwards.
        everyone = measured.usable & ~standing.constellation_out[group]
        reason = standing.reason[sky.satellite]
        everyone &= ~measured.jumps.stepped & (reason != Reason.CARRIER_STEP.value)
        candidates = everyone & ~measured.smoothed.jumped & (reason <= Reason.CODE_JUMP.value)
        held = _held(measured, tested_m, candidates)
        explanations = [_explanation(measured, tested_m, held, candidates, None)]

        if np.count_nonzero(candidates) < (1 - _CROWD_SHARE) * np.count_nonzero(everyone):
            candidates = everyone  # so many may be right together, about another place
            held = _held(measured, tested_m, candidates)
        held_cost = held.statistic + decision.threshold(1) * np.count_nonzero(candidates & ~held.members)
        position_cost = decision.threshold(3) * (
            1.0 if standing.apparent_enu_m is None else _LEAVING_SHARE**2
        )
        if held_cost > position_cost and (
            found := _elsewhere(measured, candidates, held_cost - position_cost)
        ):
            offset_m, members = found
            moved_m = measured.tested_m + shift_m(offset_m, sky.direction, sky.range_m)
            moved = fit_clocks(moved_m, sigma_m, group, members)
            explanations.insert(0, _explanation(measured, moved_m, moved, candidates, offset_m))
        jumped = (measured.smoothed.jumped & measured.usable).nonzero()[0].tolist()
        return Evidence(
            satellites=[
                Finding(row, Reason.CODE_JUMP, float(measured.smoothed.jump_m[row])) for row in jumped
            ],
            explanations=explanations,
        )


def _held(measured: Measurements, tested_m: Floats, candidates: Flags) -> Held:
    ranges = (tested_m, measured.sigma_m, measured.sky.constellation)
    return exclude_held(fit_clocks(*ranges, candidates), *ranges, Decision.of(measured.settings))


def _elsewhere(measured: Measurements, candidates: Flags, budget: float) -> tuple[Floats, Flags] | None:
    """Another position and the satellites that agree on it, if that costs less than `budget`."""
    sky, decision, rows = measured.sky, Decision.of(measured.settings), candidates.nonzero()[0]
    residual_m, sigma_m, group = measured.tested_m[rows], measured.sigma_m[rows], sky.constellation[rows]
    direction, range_m = sky.direction[rows], sky.range_m[rows]
    fit = fit_position(residual_m, sigma_m, direction, group, range_m)
    if fit and fit.statistic > budget:  # far from the survey, the linearisation itself fails the test
        fit = fit_position(
            residual_m - curvature_m(fit.offset_enu_m, direction, range_m), sigma_m, direction, group
        )
    result = ordered_exclusion(fit, decision) if fit and fit.dof > 0 else None
    if result is None or result[1] + decision.threshold(1) * len(result[0]) >= budget:
        return None
    kept = np.delete(np.arange(len(rows)), result[0])
    fit = fit_position(residual_m[kept], sigma_m[kept], direction[kept], group[kept], range_m[kept])
    members = np.zeros_like(candidates)
    members[rows[kept]] = True
    return (fit.offset_enu_m, members) if fit else None


def _explanation(
    measured: Measurements, tested_m: Floats, held: Held, candidates: Flags, offset_enu_m: Floats | None
) -> Explanation:
    sky, clocks, group = measured.sky, measured.clocks, measured.sky.constellation
    limit = Decision.of(measured.settings).limit_sigmas(max(int(np.count_nonzero(measured.usable)), 1))
    limit_m = limit * measured.sigma_m
    residual_m = np.where(np.isnan(held.clock_m[group]), measured.residual_m, tested_m - held.clock_m[group])
    sigmas = np.where(held.members, np.abs(held.normalised), np.abs(residual_m) / measured.sigma_m)
    was_out = (measured.standing.reason[sky.satellite] > 0) | ~held.members
    wrong = (candidates & ~held.members) | (was_out & (sigmas > _LEAVING_SHARE * limit))

    # The clock of a constellation with one or two satellites takes up their errors, so the others judge it.
    few = np.bincount(group, held.members, len(CONSTELLATIONS))[group] < FEWEST_FOR_BIAS
    if some(few) and (offset_enu_m is None) == (measured.standing.apparent_enu_m is None):
        expected_m = measured.residual_m + (clocks.clock_m - clocks.expected_m)[group]
        residual_m = np.where(few & np.isfinite(expected_m), expected_m, residual_m)
        wrong |= few & (
            np.abs(expected_m) > np.hypot(OFFSET_LIMIT_M / 2, limit_m) * np.where(was_out, _LEAVING_SHARE, 1)
        )
    wrong &= measured.usable & ~measured.standing.constellation_out[group]
    return Explanation(
        offset_enu_m=offset_enu_m,
        findings=[
            Finding(row, Reason.CODE_RESIDUAL, float(residual_m[row])) for row in wrong.nonzero()[0].tolist()
        ],
        candidates=candidates,
        agreeing=held.members,
        spare=held.dof - 3 * (offset_enu_m is not None),
    )
