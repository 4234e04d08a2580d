"""`method = "classic"`: the free-position test and ordered exclusion, on raw code."""

import math

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.decide.findings import Findings, Quarantine
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.held_test import fit_clocks
from stationd.integrity.estimate.residual_test import fit_position
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.measure.error_model import ErrorModel, code_noise_m, weakness
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings


def check_classic(
    sky: Sky,
    reason: Integers,
    usable: Flags,
    errors: ErrorModel,
    quarantine: Quarantine,
    settings: MonitorSettings,
) -> Findings:
    decision, noise_m = Decision.of(settings), code_noise_m(sky, weakness(sky))
    tested_m, sigma_m = errors.corrected(
        sky, usable, sky.code_m, sky.code_ionosphere_m, noise_m, 0.0, settings
    )
    rows = usable.nonzero()[0]
    fit = fit_position(
        tested_m[rows], sigma_m[rows], sky.direction[rows], sky.constellation[rows], sky.range_m[rows]
    )
    found = np.zeros(len(reason), dtype=int)
    limit_m = np.full(len(reason), np.nan)
    suspicions: Suspicions = {}
    timing = (settings.confirm_s, settings.readmit_s)
    if fit and fit.dof > 0:
        threshold = decision.threshold(fit.dof)
        numbers = f"statistic {fit.statistic:.1f}, threshold {threshold:.1f}"
        limit_m = sigma_m * math.sqrt(threshold)
        if result := ordered_exclusion(fit, decision):
            found[rows[result[0]]] = Reason.CODE_RESIDUAL
            for satellite in sky.satellite[rows[result[0]]].tolist():
                summary = (
                    f"{SATELLITE_NAMES[satellite]} is excluded: the test passes only without it ({numbers})"
                )
                suspicions[Cause(AlarmKind.SATELLITE_FAULT, SATELLITE_NAMES[satellite])] = Suspicion(
                    summary, *timing
                )
        else:
            summary = f"The residual test fails ({numbers}) and no subset of satellites passes"
            suspicions[Cause(AlarmKind.UNRESOLVED_FAULT)] = Suspicion(summary, *timing)
    reason = np.where(usable, quarantine.apply(sky.satellite, found, sky.time_s, settings.readmit_s), reason)
    used = reason == Reason.CONSISTENT
    clock_m = fit_clocks(tested_m, sigma_m, sky.constellation, used).clock_m
    return Findings(
        reason=reason,
        used=used,
        tested_m=tested_m,
        residual_m=tested_m - clock_m[sky.constellation],
        sigma_m=sigma_m,
        limit_m=limit_m,
        monitored=fit is not None and fit.dof > 0,
        suspicions=suspicions,
    )
