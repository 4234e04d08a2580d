"""The free-position fit, whichever method made the ruling. It decides nothing, and says how far to trust the epoch."""

from stationd.gnss.arrays import Flags, Floats
from stationd.integrity.decide.ruling import Ruling
from stationd.integrity.estimate.protection import protection_levels_m
from stationd.integrity.estimate.residual_test import Fit, fit_position
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Assessment


def assess(sky: Sky, ruling: Ruling, decision: Decision) -> Assessment:
    def fit(members: Flags) -> Fit | None:
        return fit_members(sky, ruling.tested_m, ruling.sigma_m, members)

    used_fit = fit(ruling.used)
    whole_fit = fit(ruling.usable) if (ruling.usable & ~ruling.used).any() else used_fit
    return Assessment(
        tuple(used_fit.offset_enu_m.tolist()) if used_fit else None,
        decision.test(whole_fit.statistic, whole_fit.dof) if whole_fit else None,
        *(protection_levels_m(used_fit, decision) if used_fit and used_fit.dof > 0 else (None, None)),
    )


def fit_members(sky: Sky, tested_m: Floats, sigma_m: Floats, members: Flags) -> Fit | None:
    rows = members.nonzero()[0]
    return fit_position(
        tested_m[rows],
        sigma_m[rows],
        sky.direction.take(rows, axis=0),
        sky.constellation[rows],
        sky.range_m[rows],
    )
