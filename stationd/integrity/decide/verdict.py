"""From an epoch's findings to its state, and to the figures that say how far to trust it."""

from typing import NamedTuple

import numpy as np

from stationd.alarms.kinds import Alarm, AlarmKind, Cause
from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.decide.findings import Findings
from stationd.integrity.estimate.residual_test import Fit, detectable_and_protection_m, fit_position
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import ResidualTest, State

# What leaves no sound subset of satellites, the most telling first.
_UNSOUND = (
    Cause(AlarmKind.ANTENNA_MOVED),
    Cause(AlarmKind.POSITION_MISMATCH),
    Cause(AlarmKind.UNRESOLVED_FAULT),
    Cause(AlarmKind.SPOOFING),
)


class Assessment(NamedTuple):
    offset_enu_m: Ecef | None
    test: ResidualTest | None
    horizontal_protection_m: float | None
    vertical_protection_m: float | None
    detectable_bias_m: Floats


def state_and_reason(
    sky: Sky, usable: Flags, findings: Findings, open_alarms: tuple[Alarm, ...]
) -> tuple[State, str]:
    if blind := findings.suspicions.get(Cause(AlarmKind.UNMONITORED)):
        return State.UNMONITORED, blind.summary
    summaries = {alarm.cause: alarm.summary for alarm in open_alarms}
    summaries |= {cause: suspicion.summary for cause, suspicion in findings.suspicions.items()}
    for cause in _UNSOUND:
        if cause in summaries:
            return State.FAULT, summaries[cause]
    summary = f"{np.count_nonzero(findings.used)} satellites agree"
    if names := [SATELLITE_NAMES[each] for each in sky.satellite[usable & ~findings.used].tolist()]:
        return State.DEGRADED, f"{summary}; excluded: {' '.join(names)}"
    return State.OK, summary


def assess(sky: Sky, usable: Flags, findings: Findings, decision: Decision) -> Assessment:
    """By the free-position fit, whichever method made the findings."""

    def fit(members: Flags) -> Fit | None:
        rows = members.nonzero()[0]
        geometry = (sky.direction[rows], sky.constellation[rows], sky.range_m[rows])
        return fit_position(findings.tested_m[rows], findings.sigma_m[rows], *geometry)

    used_fit = fit(findings.used)
    whole_fit = fit(usable) if (usable & ~findings.used).any() else used_fit
    detectable_m = np.full(len(usable), np.nan)
    offset_m = horizontal_m = vertical_m = None
    if used_fit:
        biases, horizontal_m, vertical_m = detectable_and_protection_m(used_fit, decision)
        detectable_m[findings.used] = biases * findings.sigma_m[findings.used]
        offset_m = tuple(used_fit.offset_enu_m.tolist())
    if findings.detectable_bias_m is not None:
        detectable_m = np.where(usable, findings.detectable_bias_m, np.nan)
    test = decision.test(whole_fit.statistic, whole_fit.dof) if whole_fit else None
    return Assessment(offset_m, test, horizontal_m, vertical_m, detectable_m)
