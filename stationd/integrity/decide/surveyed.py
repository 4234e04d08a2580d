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
from stationd.integrity.decide.ruling import Ruling
from stationd.integrity.decide.satellites import Case, Docket, Phase
from stationd.integrity.decide.signals import SignalQuarantine
from stationd.integrity.estimate.held_test import fit_clocks
from stationd.integrity.estimate.statistics import MISS_MARGIN_SIGMAS, Decision
from stationd.integrity.evidence import Evidence, Explanation, Finding, Proof
from stationd.integrity.measure.clocks import LARGEST_OFFSET_M
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.report import Reason
from stationd.integrity.standing import Standing

_FEWEST_DOF = 3  # with fewer, a clock shared by a faulty pair would pass
_IN_DOUBT = {Cause(AlarmKind.ANTENNA_MOVED), Cause(AlarmKind.UNRESOLVED_FAULT), Cause(AlarmKind.SPOOFING)}


class SurveyedMethod:
    def __init__(self) -> None:
        self._satellites = Docket()
        self._signals = SignalQuarantine()
        self._constellations = ConstellationQuarantine()
        self._blindness = causes.Blindness()
        self._dof = np.zeros(len(CONSTELLATIONS))

    def take_over(self, excluded: dict[int, Reason], time_s: float) -> Standing:
        self._satellites.take_over(excluded, time_s)
        return Standing(reason=self._satellites.reasons())

    def decide(self, measured: Measurements, evidence: Evidence, open_causes: set[Cause]) -> Ruling:
        sky, unsettled = measured.sky, evidence.ionosphere_unsettled
        chosen = position.choose(evidence)
        # Residuals that were measured at another place than the one now chosen say nothing of systems.
        relocated = (chosen.offset_enu_m is None) != (measured.standing.apparent_enu_m is None)
        systems = [
            each
            for each in evidence.constellations
            if not relocated or measured.standing.constellation_out[each.constellation]
        ]
        out = self._constellations.advance(measured, systems, unsettled)
        suspicions = evidence.suspicions
        if not (systems and chosen.offset_enu_m is None and not some(measured.standing.constellation_out)):
            suspicions = merged(suspicions, position.suspicions(measured, chosen, unsettled))
        in_doubt = evidence.antenna_moving or bool(causes.in_force(suspicions, open_causes) & _IN_DOUBT)
        findings = _findings(measured, evidence, chosen)
        self._satellites.advance(measured, findings, open_causes, in_doubt, unsettled, out)
        signal_reason = self._signals.advance(measured, evidence.signals)

        excluded = self._satellites.reasons()
        reason = np.where(out[sky.constellation], Reason.CONSTELLATION.value, excluded[sky.satellite])
        reason = np.where(measured.usable, reason, measured.unusable)
        if some(np.isnan(measured.clocks.expected_m) & measured.pace.present):
            reason[_unchecked(measured, reason == 0)] = Reason.UNCHECKED.value
        monitored = self._monitored(measured, reason == 0)
        suspicions |= self._constellations.suspicions() | self._signals.suspicions()
        suspicions |= self._satellites.suspicions(sky.time_s, out)
        suspicions |= self._blindness.suspicions(reason, monitored, suspicions)
        standing = Standing(
            reason=excluded,
            blamed=self._flags(lambda case: case.phase is Phase.BLAMED),
            proven=self._flags(
                lambda case: case.proof is not Proof.NONE and case.phase is not Phase.READMITTED
            ),
            recovering=self._flags(lambda case: case.caught_s != case.seen_s),
            signal_out=self._signals.reason.astype(bool),
            constellation_out=out,
            antenna=evidence.antenna,
            held_enu_m=position.held_enu_m(evidence.antenna),
            apparent_enu_m=chosen.offset_enu_m,
            ionosphere_unsettled=unsettled,
            monitored=monitored,
        )
        return _ruling(
            measured, reason, signal_reason, causes.without_explained(suspicions, open_causes), standing
        )

    def _flags(self, holds: Callable[[Case], bool]) -> Flags:
        flags = np.zeros(SATELLITE_SLOTS, dtype=bool)
        for key, case in self._satellites.cases.items():
            flags[key] = holds(case)
        return flags

    def _monitored(self, measured: Measurements, used: Flags) -> bool:
        """Each constellation has its own clock, so one that comes at a slower rate counts until it is due."""
        counts = np.bincount(measured.sky.constellation, used, len(CONSTELLATIONS))
        self._dof = np.where(measured.pace.awaited, self._dof, np.maximum(counts - 1, 0))
        return bool(some(used) and sum(self._dof.tolist()) >= _FEWEST_DOF)


def _findings(measured: Measurements, evidence: Evidence, chosen: Explanation) -> dict[int, Finding]:
    """For each row, the finding that says most: the carrier's and the ephemeris's before the code's."""
    owner = measured.sky.signals.owner
    # In the epoch in which a signal first departs, its satellite was still judged on it.
    misjudged = {
        int(owner[each.row])
        for each in evidence.signals
        if each.row in (measured.bands.first[owner[each.row]], measured.bands.second[owner[each.row]])
    }
    ranked = sorted(
        (*chosen.findings, *evidence.satellites), key=lambda each: (each.proof.value, each.reason)
    )
    return {
        each.row: each
        for each in ranked
        if each.row not in misjudged or measured.standing.reason[measured.sky.satellite[each.row]]
    }


def _unchecked(measured: Measurements, used: Flags) -> Flags:
    """Satellites whose clock term would take up any error: those alone in their system, or a pair that
    is impossibly far from the other systems."""
    clocks, group = measured.clocks, measured.sky.constellation
    counts = np.bincount(group, used, len(CONSTELLATIONS))
    adrift = np.abs(clocks.clock_m - clocks.receiver_m) > LARGEST_OFFSET_M
    unchecked: Flags = used & (np.isnan(clocks.expected_m) & ((counts == 1) | adrift))[group]
    return unchecked


def _ruling(
    measured: Measurements,
    reason: Integers,
    signal_reason: Integers,
    suspicions: Suspicions,
    standing: Standing,
) -> Ruling:
    """With the figures of the held test over the used satellites, at the surveyed point."""
    decision, sigma_m, group = Decision.of(measured.settings), measured.sigma_m, measured.sky.constellation
    held = fit_clocks(measured.tested_m, sigma_m, group, reason == 0)
    clock_m = np.where(
        np.bincount(group, held.members, len(CONSTELLATIONS)) > 1, held.clock_m, measured.clocks.clock_m
    )
    limit = decision.limit_sigmas(max(int(np.count_nonzero(measured.usable)), 1))
    share = np.sqrt(np.where(held.redundancy > 1e-6, held.redundancy, np.nan))
    return Ruling(
        reason=reason,
        signal_reason=signal_reason,
        tested_m=measured.tested_m,
        residual_m=measured.tested_m - clock_m[group],
        sigma_m=sigma_m,
        limit_m=limit * sigma_m * share,
        detectable_bias_m=np.where(
            reason < Reason.BELOW_MASK.value, (limit + MISS_MARGIN_SIGMAS) * sigma_m / share, np.nan
        ),
        held_test=decision.test(held.statistic, held.dof),
        suspicions=suspicions,
        standing=standing,
    )
