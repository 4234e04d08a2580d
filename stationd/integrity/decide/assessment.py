"""The free-position fit, whichever method made the decision. It decides nothing, and says how far to trust the epoch."""

from stationd.gnss.arrays import Flags, Floats
from stationd.integrity.decide.decision import Decision
from stationd.integrity.estimate.protection import protection_levels_m
from stationd.integrity.estimate.residual_test import Fit, fit_position
from stationd.integrity.estimate.thresholds import Thresholds
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.report import Assessment


def assess(prefit: Prefit, decision: Decision, thresholds: Thresholds) -> Assessment:
    def fit(members: Flags) -> Fit | None:
        return fit_members(prefit, decision.tested_m, decision.sigma_m, members)

    used_fit = fit(decision.used)
    whole_fit = fit(decision.usable) if (decision.usable & ~decision.used).any() else used_fit
    return Assessment(
        tuple(used_fit.offset_enu_m.tolist()) if used_fit else None,
        thresholds.test(whole_fit.statistic, whole_fit.dof) if whole_fit else None,
        *(protection_levels_m(used_fit, thresholds) if used_fit and used_fit.dof > 0 else (None, None)),
    )


def fit_members(prefit: Prefit, tested_m: Floats, sigma_m: Floats, members: Flags) -> Fit | None:
    rows = members.nonzero()[0]
    return fit_position(
        tested_m[rows],
        sigma_m[rows],
        prefit.direction.take(rows, axis=0),
        prefit.constellation[rows],
        prefit.range_m[rows],
    )
