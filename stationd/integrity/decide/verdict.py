"""From an epoch's decision to its report: the state, its reason in words, and the tables."""

from functools import partial

import numpy as np

from stationd.alarms.alarm import Alarm
from stationd.gnss.arrays import Floats, some
from stationd.gnss.ephemeris import Ephemeris
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_NAMES, constellation_of
from stationd.gnss.signals import SIGNALS
from stationd.integrity.decide.assessment import assess
from stationd.integrity.decide.coverage import UNMONITORED
from stationd.integrity.decide.decision import Decision
from stationd.integrity.estimate.statistics import Thresholds
from stationd.integrity.evidence import Evidence, Finding
from stationd.integrity.memory import Fault, Subject
from stationd.integrity.report import EpochReport, Reason, SatelliteTable, SignalTable, State
from stationd.integrity.tracking.measurements import Measurements


def report(
    epoch: Epoch,
    measured: Measurements,
    evidence: Evidence,
    decision: Decision,
    findings: dict[Subject, Finding],
    withholding: Fault | None,
    open_alarms: tuple[Alarm, ...],
    ephemerides: tuple[Ephemeris, ...],
) -> EpochReport:
    prefit, signals = measured.prefit, measured.prefit.signals
    state, words = _state_and_reason(measured, decision, findings, withholding)

    def placed(values: Floats) -> Floats:
        return values if measured.surveyed_ecef_m else values * np.nan

    own_reason = np.where(measured.unhealthy, Reason.UNHEALTHY.value, decision.signal_reason)
    signal_reason = np.where(
        decision.used[signals.satellite_row], own_reason, decision.reason[signals.satellite_row]
    )
    vouched, slipped = np.zeros(len(epoch.signal), dtype=bool), epoch.slipped.copy()
    vouched[signals.epoch_row] = np.logical_not(signal_reason)
    slipped[signals.epoch_row] |= measured.jumps.signal_slipped
    return EpochReport(
        epoch=epoch,
        utc=epoch.time.utc(epoch.leap_seconds),
        state=state,
        reason=words,
        surveyed_ecef_m=measured.surveyed_ecef_m,
        assess=partial(assess, prefit, decision, Thresholds.of(measured.settings)),
        held_test=decision.held_test,
        antenna=measured.antenna,
        neighbour=measured.comparison,
        satellites=SatelliteTable(
            satellite=prefit.satellite,
            reason=decision.reason,
            elevation_deg=placed(prefit.elevation_deg),
            azimuth_deg=placed(prefit.azimuth_deg),
            cn0_dbhz=signals.cn0_dbhz[signals.starts],
            usual_cn0_dbhz=measured.usual_cn0_dbhz,
            residual_m=placed(decision.residual_m),
            sigma_m=placed(decision.sigma_m),
            limit_m=placed(decision.limit_m),
            detectable_bias_m=decision.detectable_bias_m,
            carrier_change_m=np.where(measured.jumps.continuous, measured.tdcp.carrier_m, 0.0),
        ),
        signals=SignalTable(
            satellite=signals.satellite,
            signal=signals.signal,
            reason=signal_reason,
            cn0_dbhz=signals.cn0_dbhz,
            residual_m=placed(measured.signal_residual_m),
        ),
        receiver_clock_m=measured.clocks.receiver_m if decision.monitored else np.nan,
        vouched=vouched,
        slipped=slipped,
        awaited=tuple(CONSTELLATIONS[each] for each in measured.timing.awaited.nonzero()[0].tolist()),
        receiver=measured.receiver,
        equipment=measured.equipment,
        figures={
            "elevation_mask_deg": measured.settings.elevation_mask_deg,
            "cn0_mask_dbhz": measured.settings.cn0_mask_dbhz,
            **evidence.figures,
        },
        exceedances={subject.cause: each.exceedance for subject, each in findings.items()},
        open_alarms=open_alarms,
        ephemerides=ephemerides,
    )


def _state_and_reason(
    measured: Measurements, decision: Decision, findings: dict[Subject, Finding], withholding: Fault | None
) -> tuple[State, str]:
    if not decision.monitored:
        causes = [
            each for each in findings.values() if each.subject.kind in UNMONITORED.kind.policy.explained_by
        ]
        return (
            (State.FAULT, causes[0].summary) if causes else (State.UNMONITORED, findings[UNMONITORED].summary)
        )
    if withholding:
        return State.FAULT, withholding.summary
    prefit, signals, awaited = measured.prefit, measured.prefit.signals, measured.timing.awaited
    used = decision.used
    excluded = prefit.satellite[decision.usable & ~used].tolist()
    if some(awaited):
        excluded += [
            each
            for each in decision.exclusions.reason.nonzero()[0].tolist()
            if awaited[constellation_of(each)]
        ]
    names = [SATELLITE_NAMES[each] for each in sorted(excluded)]
    names += [
        CONSTELLATIONS[each].title
        for each in (awaited & decision.exclusions.constellation_out).nonzero()[0].tolist()
    ]
    departed = np.logical_and(decision.signal_reason, decision.signal_reason < Reason.BELOW_MASK.value)
    names += [
        f"{SATELLITE_NAMES[signals.satellite[row]]}/{SIGNALS[signals.signal[row]].code}"
        for row in departed.nonzero()[0].tolist()
        if used[signals.satellite_row[row]]
    ]
    summary = f"{np.count_nonzero(used)} satellites agree"
    return (State.DEGRADED, f"{summary}; excluded: {' '.join(names)}") if names else (State.OK, summary)
