"""`method = "surveyed"`: weighs the evidence of all the checks."""

from collections.abc import Callable

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicions, merged
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Integers, some
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_SLOTS
from stationd.integrity.decide import causes, position
from stationd.integrity.decide.constellations import ConstellationQuarantine
from stationd.integrity.decide.decision import Decision
from stationd.integrity.decide.satellites import Case, Phase, SatelliteFaults
from stationd.integrity.decide.signals import SignalQuarantine
from stationd.integrity.estimate.held_test import fit_clocks
from stationd.integrity.estimate.statistics import MISS_MARGIN_SIGMAS, Thresholds
from stationd.integrity.evidence import Evidence, Explanation, Finding, Proof
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Reason
from stationd.integrity.tracking.clocks import LARGEST_INTER_SYSTEM_BIAS_M
from stationd.integrity.tracking.measurements import Measurements

_FEWEST_DOF = 3  # with fewer, a clock shared by a faulty pair would pass
_IN_DOUBT = {Cause(AlarmKind.ANTENNA_MOVED), Cause(AlarmKind.UNRESOLVED_FAULT), Cause(AlarmKind.SPOOFING)}


class SurveyedMethod:
    def __init__(self) -> None:
        self._satellites = SatelliteFaults()
        self._signals = SignalQuarantine()
        self._constellations = ConstellationQuarantine()
        self._blindness = causes.Blindness()
        self._dof = np.zeros(len(CONSTELLATIONS))

    def take_over(self, excluded: dict[int, Reason], time_s: float) -> PreviousDecision:
        self._satellites.take_over(excluded, time_s)
        return PreviousDecision(reason=self._satellites.reasons())

    def decide(self, measured: Measurements, evidence: Evidence, open_causes: set[Cause]) -> Decision:
        prefit, unsettled = measured.prefit, evidence.ionosphere_unsettled
        chosen = position.choose(evidence)
        # Residuals that were measured at another place than the one now chosen say nothing of systems.
        relocated = (chosen.offset_enu_m is None) != (measured.previous.apparent_enu_m is None)
        systems = [
            each
            for each in evidence.constellations
            if not relocated or measured.previous.constellation_out[each.constellation]
        ]
        out = self._constellations.advance(measured, systems, unsettled)
        suspicions = evidence.suspicions
        if not (systems and chosen.offset_enu_m is None and not some(measured.previous.constellation_out)):
            suspicions = merged(suspicions, position.suspicions(measured, chosen, unsettled))
        in_doubt = evidence.antenna_moving or bool(causes.in_force(suspicions, open_causes) & _IN_DOUBT)
        findings = _findings(measured, evidence, chosen)
        self._satellites.advance(measured, findings, open_causes, in_doubt, unsettled, out)
        signal_reason = self._signals.advance(measured, evidence.signals)

        excluded = self._satellites.reasons()
        reason = np.where(out[prefit.constellation], Reason.CONSTELLATION.value, excluded[prefit.satellite])
        reason = np.where(measured.usable, reason, measured.unusable)
        if some(np.isnan(measured.clocks.expected_m) & measured.timing.present):
            reason[_unchecked(measured, reason == 0)] = Reason.UNCHECKED.value
        monitored = self._monitored(measured, reason == 0)
        suspicions |= self._constellations.suspicions() | self._signals.suspicions()
        suspicions |= self._satellites.suspicions(prefit.time_s, out)
        suspicions |= self._blindness.suspicions(reason, monitored, suspicions)
        previous = PreviousDecision(
            reason=excluded,
            blamed=self._flags(lambda case: case.phase is Phase.BLAMED),
            proven=self._flags(
                lambda case: case.proof is not Proof.NONE and case.phase is not Phase.READMITTED
            ),
            recovering=self._flags(lambda case: case.caught_s != case.seen_s),
            signal_out=self._signals.reason.astype(bool),
            constellation_out=out,
            antenna=evidence.antenna,
            fixed_enu_m=position.fixed_enu_m(evidence.antenna),
            apparent_enu_m=chosen.offset_enu_m,
            ionosphere_unsettled=unsettled,
            monitored=monitored,
        )
        return _decision(
            measured, reason, signal_reason, causes.without_explained(suspicions, open_causes), previous
        )

    def _flags(self, holds: Callable[[Case], bool]) -> Flags:
        flags = np.zeros(SATELLITE_SLOTS, dtype=bool)
        for key, case in self._satellites.cases.items():
            flags[key] = holds(case)
        return flags

    def _monitored(self, measured: Measurements, used: Flags) -> bool:
        """Each constellation has its own clock, so one that comes at a slower rate counts until it is due."""
        counts = np.bincount(measured.prefit.constellation, used, len(CONSTELLATIONS))
        self._dof = np.where(measured.timing.awaited, self._dof, np.maximum(counts - 1, 0))
        return bool(some(used) and sum(self._dof.tolist()) >= _FEWEST_DOF)


def _findings(measured: Measurements, evidence: Evidence, chosen: Explanation) -> dict[int, Finding]:
    """For each row, the finding that says most: the carrier's and the ephemeris's before the code's."""
    satellite_row = measured.prefit.signals.satellite_row
    # In the epoch in which a signal first departs, its satellite was still judged on it.
    misjudged = {
        int(satellite_row[each.row])
        for each in evidence.signals
        if each.row
        in (measured.bands.first[satellite_row[each.row]], measured.bands.second[satellite_row[each.row]])
    }
    ranked = sorted(
        (*chosen.findings, *evidence.satellites), key=lambda each: (each.proof.value, each.reason)
    )
    return {
        each.row: each
        for each in ranked
        if each.row not in misjudged or measured.previous.reason[measured.prefit.satellite[each.row]]
    }


def _unchecked(measured: Measurements, used: Flags) -> Flags:
    """Satellites whose clock term would take up any error: those alone in their system, or a pair that
    is impossibly far from the other systems."""
    clocks, group = measured.clocks, measured.prefit.constellation
    counts = np.bincount(group, used, len(CONSTELLATIONS))
    adrift = np.abs(clocks.clock_m - clocks.receiver_m) > LARGEST_INTER_SYSTEM_BIAS_M
    unchecked: Flags = used & (np.isnan(clocks.expected_m) & ((counts == 1) | adrift))[group]
    return unchecked


def _decision(
    measured: Measurements,
    reason: Integers,
    signal_reason: Integers,
    suspicions: Suspicions,
    previous: PreviousDecision,
) -> Decision:
    """With the figures of the held test over the used satellites, at the surveyed point."""
    thresholds, sigma_m, group = (
        Thresholds.of(measured.settings),
        measured.sigma_m,
        measured.prefit.constellation,
    )
    fixed = fit_clocks(measured.tested_m, sigma_m, group, reason == 0)
    clock_m = np.where(
        np.bincount(group, fixed.members, len(CONSTELLATIONS)) > 1, fixed.clock_m, measured.clocks.clock_m
    )
    limit = thresholds.limit_sigmas(max(int(np.count_nonzero(measured.usable)), 1))
    share = np.sqrt(np.where(fixed.redundancy > 1e-6, fixed.redundancy, np.nan))
    return Decision(
        reason=reason,
        signal_reason=signal_reason,
        tested_m=measured.tested_m,
        residual_m=measured.tested_m - clock_m[group],
        sigma_m=sigma_m,
        limit_m=limit * sigma_m * share,
        detectable_bias_m=np.where(
            reason < Reason.BELOW_MASK.value, (limit + MISS_MARGIN_SIGMAS) * sigma_m / share, np.nan
        ),
        held_test=thresholds.test(fixed.statistic, fixed.dof),
        suspicions=suspicions,
        previous=previous,
    )
