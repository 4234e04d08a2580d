"""`method = "classic"`: the paper's free-position test and ordered exclusion, on raw code, and nothing else."""

import math

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.decide.assessment import fit_members
from stationd.integrity.decide.decision import Decision, Residuals
from stationd.integrity.decide.faults import Faults
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.fixed_position import fit_clocks
from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.estimate.protection import detectable_sigmas
from stationd.integrity.estimate.residual_test import UNCHECKED
from stationd.integrity.estimate.thresholds import Thresholds
from stationd.integrity.evidence import Evidence, Finding
from stationd.integrity.memory import Subject
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.model.raw_code import raw_code
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.measurements import Measurements

_UNRESOLVED = Subject(AlarmKind.UNRESOLVED_FAULT)


class ClassicMethod:
    def decide(self, measured: Measurements, evidence: Evidence, faults: Faults) -> Decision:
        prefit, settings, thresholds = measured.prefit, measured.settings, measured.thresholds
        reason, tested_m, sigma_m = raw_code(prefit, settings)
        if measured.surveyed_ecef_m is None:
            reason[:] = Reason.NO_POSITION
        usable, findings = prefit.satellite[reason == 0], list(evidence.findings)
        fit = fit_members(prefit, tested_m, sigma_m, reason == 0)
        limit_m = np.full(len(reason), np.nan)
        if fit and fit.dof > 0:
            threshold = thresholds.threshold(fit.dof)
            numbers = f"statistic {fit.statistic:.1f}, threshold {threshold:.1f}"
            limit_m = sigma_m * math.sqrt(threshold)
            summary = f"The residual test fails ({numbers}) and no subset of satellites passes"
            exceedance = Exceedance(fit.statistic, threshold, "statistic")
            failed = Finding(_UNRESOLVED, summary, exceedance, settings.confirm_s, settings.readmit_s)
            if not (result := ordered_exclusion(fit, thresholds)):
                findings.append(failed)
            for satellite in usable[result[0]].tolist() if result else ():
                summary = (
                    f"{SATELLITE_NAMES[satellite]} is excluded: the test passes only without it ({numbers})"
                )
                blame = failed._replace(
                    subject=Subject(AlarmKind.SATELLITE_FAULT, satellite), summary=summary
                )
                exclusion = Subject(AlarmKind.RANGE_ANOMALY, satellite)
                findings += [blame, Finding(exclusion, summary, exceedance, None, 0.0, Reason.CODE_RESIDUAL)]

        def is_sound(subject: Subject) -> bool:
            if subject.satellite is None:
                return subject == _UNRESOLVED or subject in evidence.sound
            return subject.satellite in usable

        exclusions = faults.exclusions(findings)
        # What the other method has excluded stays out, as this test cannot see it mended.
        excluded = np.where(
            exclusions.constellation_out[prefit.constellation],
            Reason.CONSTELLATION.value,
            exclusions.reason[prefit.satellite],
        )
        reason = np.where(reason, reason, excluded)

        def residuals() -> Residuals:
            clock_m = fit_clocks(Ranges(tested_m, sigma_m, prefit.constellation), reason == 0).clock_m
            return Residuals(
                tested_m - clock_m, limit_m, _detectable_m(prefit, tested_m, sigma_m, reason == 0, thresholds)
            )

        return Decision(
            findings=findings,
            is_sound=is_sound,
            exclusions=exclusions,
            lacking_dof=1 - fit.dof if fit else max(5 - len(usable), 1),
            signal_reason=exclusions.signal_reason[prefit.signals.slot],
            reason=reason,
            tested_m=tested_m,
            sigma_m=sigma_m,
            residuals=residuals,
        )


def _detectable_m(
    prefit: Prefit, tested_m: Floats, sigma_m: Floats, used: Flags, thresholds: Thresholds
) -> Floats:
    detectable_m = np.full(len(used), np.nan)
    if (fit := fit_members(prefit, tested_m, sigma_m, used)) and fit.dof > 0:
        biases_m = detectable_sigmas(fit, thresholds) * sigma_m[used]
        detectable_m[used] = np.where(fit.redundancy() > UNCHECKED, biases_m, np.nan)
    return detectable_m
