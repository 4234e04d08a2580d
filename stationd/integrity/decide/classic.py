"""`method = "classic"`: the paper's free-position test and ordered exclusion, on raw code, and nothing else."""

import math
from functools import partial

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.decide.decision import Decision, Residuals
from stationd.integrity.decide.faults import Faults
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.least_squares import UNCHECKED, RangeFit, Ranges
from stationd.integrity.estimate.protection import detectable_sigmas
from stationd.integrity.estimate.residual_test import residual_test
from stationd.integrity.estimate.thresholds import Thresholds
from stationd.integrity.evidence import Evidence, Finding
from stationd.integrity.memory import Subject
from stationd.integrity.model.bands import choose_bands
from stationd.integrity.model.error_model import code_noise_m, corrected, error_budget, tracking_noise_ratio
from stationd.integrity.model.usability import signal_health, unusable_reasons
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.measurements import Measurements

_UNRESOLVED = Subject(AlarmKind.UNRESOLVED_FAULT)


class ClassicMethod:
    def decide(self, measured: Measurements, evidence: Evidence, faults: Faults) -> Decision:
        prefit, findings = measured.prefit, list(evidence.findings)
        reason, ranges = _raw_code(measured)
        usable, limit_sigmas = prefit.satellite[reason == 0], math.nan
        fit = residual_test(ranges, prefit.range_m, reason == 0)
        if fit and fit.dof > 0:
            findings += _findings(measured, ranges, fit)
            limit_sigmas = math.sqrt(measured.thresholds.threshold(fit.dof))

        def is_sound(subject: Subject) -> bool:
            if subject.satellite is None:
                return subject == _UNRESOLVED or subject in evidence.sound
            return subject.satellite in usable

        exclusions = faults.exclusions(findings)
        # What the other method has excluded stays out, as this test cannot see it mended.
        reason = np.where(reason, reason, exclusions.of(prefit.satellite, prefit.constellation))
        return Decision(
            findings=findings,
            is_sound=is_sound,
            exclusions=exclusions,
            lacking_dof=1 - fit.dof if fit else max(5 - len(usable), 1),
            signal_reason=exclusions.signal_reason[prefit.signals.slot],
            reason=reason,
            ranges=ranges,
            residuals=partial(_residuals, ranges, reason == 0, limit_sigmas, measured.thresholds),
        )


def _raw_code(measured: Measurements) -> tuple[Integers, Ranges]:
    """Unsmoothed, on each satellite's preferred signal, with nothing learnt. Also why each is unusable, or 0."""
    prefit, settings = measured.prefit, measured.settings
    health = signal_health(prefit, settings)
    bands = choose_bands(prefit, ~health.unfit)
    cn0_dbhz, code_m = prefit.signals.cn0_dbhz[bands.first], prefit.signals.code_m[bands.first]
    reason = unusable_reasons(prefit, (cn0_dbhz < settings.cn0_mask_dbhz) & (cn0_dbhz > 0), health, settings)
    noise_ratio, budget = tracking_noise_ratio(cn0_dbhz, prefit.direction[:, 2]), error_budget(prefit, bands)
    noise_m = code_noise_m(prefit.constellation, prefit.troposphere_mapping, noise_ratio)
    residual_m, sigma_m, _ = corrected(
        prefit, bands, budget, reason == 0, code_m, bands.code_ionosphere_m, noise_m, settings
    )
    if measured.context.surveyed_ecef_m is None:
        reason[:] = Reason.NO_POSITION
    return reason, Ranges(residual_m, sigma_m, prefit.constellation, prefit.direction)


def _findings(measured: Measurements, ranges: Ranges, fit: RangeFit) -> list[Finding]:
    settings, threshold = measured.settings, measured.thresholds.threshold(fit.dof)
    numbers = f"statistic {fit.statistic:.1f}, threshold {threshold:.1f}"
    summary = f"The residual test fails ({numbers}) and no subset of satellites passes"
    exceedance = Exceedance(fit.statistic, threshold, "statistic")
    failed = Finding(_UNRESOLVED, summary, exceedance, settings.confirm_s, settings.readmit_s)
    if not (result := ordered_exclusion(ranges, fit, measured.thresholds)):
        return [failed]
    findings = []
    for satellite in measured.prefit.satellite[result[0]].tolist():
        summary = f"{SATELLITE_NAMES[satellite]} is excluded: the test passes only without it ({numbers})"
        blame = failed._replace(subject=Subject(AlarmKind.SATELLITE_FAULT, satellite), summary=summary)
        exclusion = Subject(AlarmKind.RANGE_ANOMALY, satellite)
        findings += [blame, Finding(exclusion, summary, exceedance, None, 0.0, Reason.CODE_RESIDUAL)]
    return findings


def _residuals(ranges: Ranges, used: Flags, limit_sigmas: float, thresholds: Thresholds) -> Residuals:
    sigmas = np.full(len(used), np.nan)
    if (fit := ranges.fit(used)) and fit.dof > 0:
        sigmas = np.where(used & (fit.redundancy > UNCHECKED), detectable_sigmas(fit, thresholds), np.nan)
    residual_m = ranges.residual_m - ranges.fit_clocks(used).clock_m
    return Residuals(residual_m, limit_sigmas * ranges.sigma_m, sigmas * ranges.sigma_m)
