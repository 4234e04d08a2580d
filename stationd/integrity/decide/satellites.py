"""The life of a satellite, as one state machine.

    used ──caught──► excluded ──no local explanation──► blamed
                       ▲   │                              │
                caught │   └──quiet──► readmitted ◄─quiet─┘
                       └───────────────────┤  └──watched long enough──► used

A readmitted satellite is used, but its case and its alarm stay open while the cause may only be passing
through zero. Caught again, it goes back to where it was.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Integers
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS, constellation_of
from stationd.integrity.decide.alarm_text import ruled_out
from stationd.integrity.decide.attribution import Context, ErrorHistory, local_explanation
from stationd.integrity.evidence import Finding, Proof
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements

_ANOMALY_S = 20.0  # briefer exclusions are everyday multipath, and not worth a line in the history
WATCH_S = 900.0  # an orbit error takes minutes to pass through zero
_RELAPSE_S = 300.0  # a clock that has failed twice is watched for a third time
_MENDING_S = 30.0  # the checks may go on catching it for this long after the jump
_ABSENT_S = 1800.0  # longer than a dip under a mask; then it has set
_RECENT_S = 120.0  # troubles this close together count as one event
_JUMP_SIGMAS = 3.0  # a smaller change of the residual between two epochs may be noise
_TOLERANCE_S = 0.03  # epochs are not whole seconds apart
_WITH_ITS_SYSTEM = Context(station_in_doubt=True, ionosphere_unsettled=False, troubled=0, caught=0)


class Phase(Enum):
    """A satellite that is simply used has no case."""

    EXCLUDED = auto()
    BLAMED = auto()
    READMITTED = auto()


@dataclass(slots=True, kw_only=True, eq=False)
class Case:
    phase: Phase = Phase.EXCLUDED
    reason: Reason
    seen_s: float
    caught_s: float
    history: ErrorHistory | None = None
    proof: Proof = Proof.NONE
    residual_m: float = 0.0  # raw, when last seen
    jumped_s: float = -math.inf  # when its range last jumped
    lasted_s: float = 0.0  # caught without a break
    was_blamed: bool = False
    relapsed: bool = False  # it had a case shortly before this one
    suspicion: Suspicion | None = None
    ruled_out: tuple[str, ...] = ()  # as things stood when it was blamed

    @property
    def watch_s(self) -> float:
        """How long it is watched after it was last caught."""
        if self.suspicion is None:
            return 0.0
        if self.jumped_s < self.caught_s - _MENDING_S:
            return WATCH_S
        # It ended with a jump, as when a clock is set right, and did not just fade below the limit.
        return _RELAPSE_S * self.relapsed


class SatelliteFaults:
    """The satellites that have a case."""

    def __init__(self) -> None:
        self.cases: dict[int, Case] = {}
        self._closed_s: dict[int, float] = {}  # when each blamed satellite's last case ended

    def take_over(self, excluded: dict[int, Reason], time_s: float) -> None:
        self.cases = {
            key: Case(reason=reason, seen_s=time_s, caught_s=time_s) for key, reason in excluded.items()
        }

    def advance(
        self,
        measured: Measurements,
        findings: dict[int, Finding],
        open_causes: set[Cause],
        station_in_doubt: bool,
        ionosphere_unsettled: bool,
        constellation_out: Flags,
    ) -> None:
        """`findings` are by row."""
        if not (findings or self.cases):
            return
        time_s, satellites = measured.prefit.time_s, measured.prefit.satellite.tolist()
        for row, finding in findings.items():
            if (key := satellites[row]) not in self.cases:
                relapsed = abs(time_s - self._closed_s.get(key, -math.inf)) < WATCH_S
                self.cases[key] = Case(
                    reason=finding.reason, seen_s=time_s, caught_s=time_s, relapsed=relapsed
                )
            self.cases[key].proof = finding.proof
        caught = {satellites[row] for row in findings}
        own = {key: case for key, case in self.cases.items() if not constellation_out[constellation_of(key)]}
        recent = [
            case for key, case in own.items() if key in caught or abs(time_s - case.caught_s) < _RECENT_S
        ]
        troubled = sum(case.proof is Proof.NONE and not case.was_blamed for case in recent)
        context = Context(station_in_doubt, ionosphere_unsettled, troubled, len(caught & own.keys()))
        for row in measured.usable.nonzero()[0].tolist():
            if case := self.cases.get(key := satellites[row]):
                case.was_blamed |= Cause(AlarmKind.SATELLITE_FAULT, SATELLITE_NAMES[key]) in open_causes
                _see(case, measured, row)
                if row in findings:
                    _catch(case, measured, findings[row], context if key in own else _WITH_ITS_SYSTEM)
                else:
                    _rest(case, measured)
                case.seen_s = time_s
        for key, case in list(self.cases.items()):
            if _is_closed(case, time_s):
                del self.cases[key]
                if case.was_blamed:
                    self._closed_s[key] = time_s

    def reasons(self) -> Integers:
        """By satellite: why it is excluded, or 0."""
        reason = np.zeros(SATELLITE_SLOTS, dtype=int)
        for key, case in self.cases.items():
            reason[key] = case.reason * (case.phase is not Phase.READMITTED)
        return reason

    def suspicions(self, time_s: float, constellation_out: Flags) -> Suspicions:
        result = {}
        for key, case in self.cases.items():
            if (suspicion := case.suspicion) is None:
                continue
            name = SATELLITE_NAMES[key]
            if constellation_out[constellation_of(key)] or abs(time_s - case.seen_s) > _RECENT_S / 2:
                suspicion = replace(suspicion, confirm_s=None)
            if abs(time_s - case.seen_s) > _RECENT_S:
                suspicion = replace(
                    suspicion, ending=f"{name} can no longer be checked from here; it may still be wrong"
                )
            result[Cause(AlarmKind.SATELLITE_FAULT if case.was_blamed else AlarmKind.RANGE_ANOMALY, name)] = (
                suspicion
            )
        return result


def _see(case: Case, measured: Measurements, row: int) -> None:
    residual_m = float(measured.raw_residual_m[row])
    leap_m = max(abs(case.residual_m) / 2, _JUMP_SIGMAS * measured.sigma_m[row])
    if measured.jumps.stepped[row] or (case.history and abs(residual_m - case.residual_m) > leap_m):
        case.jumped_s = measured.prefit.time_s
    case.residual_m = residual_m
    if case.history is None:
        sudden = measured.jumps.stepped[row] or measured.smoothed.jumped[row]
        case.history = ErrorHistory(float(measured.prefit.elevation_deg[row]), bool(sudden))
        case.jumped_s = -math.inf


def _catch(case: Case, measured: Measurements, finding: Finding, context: Context) -> None:
    assert case.history
    prefit, settings, row = measured.prefit, measured.settings, finding.row
    first = case.caught_s == prefit.time_s or case.caught_s != case.seen_s
    # The first epoch's evidence gathered since the one before, but one epoch alone confirms nothing.
    interval_s = float(measured.tdcp.interval_s[row]) or measured.timing.interval_s
    case.lasted_s = interval_s if first else case.lasted_s + interval_s
    confirmed = not settings.confirm_s or (not first and case.lasted_s >= settings.confirm_s - _TOLERANCE_S)
    case.reason, case.caught_s = finding.reason, prefit.time_s
    doubt = local_explanation(measured, finding, case.history, context)
    if confirmed and doubt is None and not case.was_blamed:
        case.was_blamed, case.ruled_out = True, ruled_out(measured, finding, case.history, context)
    case.phase = Phase.BLAMED if case.was_blamed else Phase.EXCLUDED

    what = {
        Proof.NONE: f"its range is {measured.residual_m[row]:+.1f} m off",
        Proof.EPHEMERIS: f"a new ephemeris moved its range by {finding.size_m:+.1f} m",
    }.get(finding.proof, f"code and carrier moved together by {finding.size_m:+.1f} m")
    if finding.proof is Proof.NONE and finding.reason in (Reason.CARRIER_STEP, Reason.CARRIER_RAMP):
        what = f"its carrier moved by {finding.size_m:+.1f} m"
    elif finding.reason is Reason.CODE_JUMP:
        what = f"its code jumped by {finding.size_m:+.1f} m"
    name = SATELLITE_NAMES[prefit.satellite[row]]
    summary = f"{name} is excluded: {what} at {prefit.elevation_deg[row]:.0f} degrees"
    if not case.was_blamed and doubt:
        summary += f"; it is not blamed, as {doubt}"
    noted = not first and case.lasted_s > _ANOMALY_S and finding.reason is not Reason.DIVERGENCE
    confirm_s = 0.0 if case.was_blamed or (noted and not context.station_in_doubt) else None
    case.suspicion = Suspicion(summary, confirm_s, 0.0, ruled_out=case.ruled_out)


def _rest(case: Case, measured: Measurements) -> None:
    if case.history:
        case.history.interrupt()
    if case.suspicion and not case.was_blamed:
        case.suspicion = replace(case.suspicion, confirm_s=None)
    if abs(measured.prefit.time_s - case.caught_s) > measured.settings.readmit_s:
        case.phase = Phase.READMITTED


def _is_closed(case: Case, time_s: float) -> bool:
    if case.phase is Phase.READMITTED:
        return abs(time_s - case.caught_s) > case.watch_s
    return abs(time_s - case.seen_s) > _ABSENT_S
