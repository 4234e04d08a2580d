"""`method = "classic"`: the paper's free-position test and ordered exclusion, on raw code, and nothing else."""

import math

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS
from stationd.integrity.decide import causes
from stationd.integrity.decide.assessment import fit_members
from stationd.integrity.decide.decision import Decision
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.held_test import fit_clocks
from stationd.integrity.estimate.protection import detectable_sigmas
from stationd.integrity.estimate.residual_test import UNCHECKED
from stationd.integrity.estimate.statistics import Thresholds
from stationd.integrity.evidence import Evidence
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.model.raw_code import raw_code
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements


class ClassicMethod:
    def __init__(self) -> None:
        self._reason = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._caught_s = np.full(SATELLITE_SLOTS, -np.inf)
        self._blindness = causes.Blindness()

    def take_over(self, excluded: dict[int, Reason], time_s: float) -> PreviousDecision:
        for satellite, reason in excluded.items():
            self._reason[satellite], self._caught_s[satellite] = reason, time_s
        return PreviousDecision(reason=self._reason.copy())

    def decide(self, measured: Measurements, evidence: Evidence, open_causes: set[Cause]) -> Decision:
        prefit, settings, thresholds = measured.prefit, measured.settings, Thresholds.of(measured.settings)
        reason, tested_m, sigma_m = raw_code(prefit, settings)
        if measured.surveyed_ecef_m is None:
            reason[:] = Reason.NO_POSITION
        rows = (reason == 0).nonzero()[0]
        fit = fit_members(prefit, tested_m, sigma_m, reason == 0)
        limit_m = np.full(len(reason), np.nan)
        suspicions: Suspicions = {}
        timing = (settings.confirm_s, settings.readmit_s)
        faulty = prefit.satellite[:0]
        if fit and fit.dof > 0:
            threshold = thresholds.threshold(fit.dof)
            numbers = f"statistic {fit.statistic:.1f}, threshold {threshold:.1f}"
            limit_m = sigma_m * math.sqrt(threshold)
            if result := ordered_exclusion(fit, thresholds):
                faulty = prefit.satellite[rows[result[0]]]
            else:
                summary = f"The residual test fails ({numbers}) and no subset of satellites passes"
                suspicions[Cause(AlarmKind.UNRESOLVED_FAULT)] = Suspicion(summary, *timing)
            for name in (SATELLITE_NAMES[each] for each in faulty.tolist()):
                summary = f"{name} is excluded: the test passes only without it ({numbers})"
                suspicions[Cause(AlarmKind.SATELLITE_FAULT, name)] = Suspicion(summary, *timing)
        reason[rows] = self._quarantine(prefit.satellite[rows], faulty, prefit.time_s, settings.readmit_s)
        monitored = fit is not None and fit.dof > 0
        suspicions |= evidence.suspicions
        suspicions |= self._blindness.suspicions(reason, monitored, suspicions)
        clock_m = fit_clocks(tested_m, sigma_m, prefit.constellation, reason == 0).clock_m
        return Decision(
            reason=reason,
            signal_reason=np.zeros(len(prefit.signals.slot), dtype=int),
            tested_m=tested_m,
            residual_m=tested_m - clock_m[prefit.constellation],
            sigma_m=sigma_m,
            limit_m=limit_m,
            detectable_bias_m=_detectable_m(prefit, tested_m, sigma_m, reason == 0, thresholds),
            suspicions=causes.without_explained(suspicions, open_causes),
            previous=PreviousDecision(reason=self._reason.copy(), monitored=monitored),
        )

    def _quarantine(self, usable: Integers, faulty: Integers, time_s: float, readmit_s: float) -> Integers:
        """Keeps a satellite out until it has been quiet for long enough."""
        self._reason[faulty], self._caught_s[faulty] = Reason.CODE_RESIDUAL, time_s
        self._reason[np.abs(time_s - self._caught_s) > readmit_s] = Reason.CONSISTENT
        return self._reason[usable]


def _detectable_m(
    prefit: Prefit, tested_m: Floats, sigma_m: Floats, used: Flags, thresholds: Thresholds
) -> Floats:
    detectable_m = np.full(len(used), np.nan)
    if (fit := fit_members(prefit, tested_m, sigma_m, used)) and fit.dof > 0:
        biases_m = detectable_sigmas(fit, thresholds) * sigma_m[used]
        detectable_m[used] = np.where(fit.redundancy() > UNCHECKED, biases_m, np.nan)
    return detectable_m
