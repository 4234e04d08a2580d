"""Chooses among the explanations of the code, and says when the station as a whole is unsound.

These alarms withhold the corrections, so none rests on a weak fit or on an unsettled ionosphere.
"""

import math

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.integrity.evidence import Evidence, Explanation
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.wording import east_north_up

MISMATCH_M = 10.0  # the broadcast ionosphere alone can shift a position this far
_CLEAR_MISMATCH_M = 30.0
_GROSS_M = 100.0  # beyond any ionosphere, and too far for a few wrong ranges to agree on by chance
_STRONG_SPARE, _FEWEST_SPARE = 4, 2
_SMALL_MISMATCH_S = 30.0
_FEWEST_WITNESSES = 5
_WITNESS_DBHZ, _WITNESS_DEG = 35.0, 15.0  # weaker or lower satellites disagree for everyday reasons


def choose(evidence: Evidence) -> Explanation:
    """The cheapest, unless it moves the antenna far on the word of too few satellites."""
    best = evidence.explanations[0]
    if best.offset_enu_m is not None and best.spare < _FEWEST_SPARE and _distance_m(best) > _GROSS_M:
        return evidence.explanations[-1]
    return best


def suspicions(measured: Measurements, chosen: Explanation, ionosphere_unsettled: bool) -> Suspicions:
    settings = measured.settings
    if chosen.offset_enu_m is not None:
        distance_m = _distance_m(chosen)
        strong = distance_m > _GROSS_M or (chosen.spare >= _STRONG_SPARE and not ionosphere_unsettled)
        summary = (
            f"The ranges agree on a point {distance_m:.1f} m from the surveyed one"
            f" ({east_north_up(chosen.offset_enu_m, 1)}): wrong coordinates, a moved antenna or spoofing"
        )
        confirm_s: float | None = settings.confirm_s
        if distance_m < _CLEAR_MISMATCH_M:
            confirm_s = max(settings.confirm_s, _SMALL_MISMATCH_S)
        if not strong or distance_m < MISMATCH_M:
            confirm_s = None
        return {Cause(AlarmKind.POSITION_MISMATCH): Suspicion(summary, confirm_s, settings.readmit_s)}
    witnesses = (
        chosen.candidates
        & ~(measured.strength_dbhz < _WITNESS_DBHZ)
        & (measured.sky.elevation_deg > _WITNESS_DEG)
    )
    count, agreeing = np.count_nonzero(witnesses), np.count_nonzero(witnesses & chosen.agreeing)
    if count < _FEWEST_WITNESSES or 2 * agreeing > count or ionosphere_unsettled:
        return {}
    summary = f"Only {agreeing} of {count} strong satellites agree, and no other position explains it"
    return {Cause(AlarmKind.UNRESOLVED_FAULT): Suspicion(summary, settings.confirm_s, settings.readmit_s)}


def _distance_m(explanation: Explanation) -> float:
    assert explanation.offset_enu_m is not None
    return math.hypot(*explanation.offset_enu_m.tolist())
