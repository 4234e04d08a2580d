"""Chooses among the explanations of the code, and says when the station as a whole is unsound.

These alarms withhold the corrections, so none rests on a weak fit or on an unsettled ionosphere.
"""

import math

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Floats
from stationd.integrity.evidence import Evidence, Explanation
from stationd.integrity.model.error_model import STRONG_DBHZ
from stationd.integrity.report import Antenna
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.wording import east_north_up

# A storm can shift one epoch this far. Anything nearer is for the running estimate to tell.
_MISMATCH_M = 30.0
_GROSS_M = 100.0  # beyond any ionosphere, and too far for a few wrong ranges to agree on by chance
_STRONG_DOF, _FEWEST_DOF = 4, 2  # satellites that could have contradicted the other point
_HELD_SIGMAS = 3.0  # nearer, the estimate's own error would enter the test
_FEWEST_WITNESSES = 5  # fewer cannot show that no position fits
_WITNESS_DEG = 15.0  # lower satellites disagree for everyday reasons


def choose(evidence: Evidence) -> Explanation:
    """The cheapest, unless it moves the antenna far on the word of too few satellites."""
    best = evidence.explanations[0]
    if best.offset_enu_m is not None and best.dof < _FEWEST_DOF and _distance_m(best) > _GROSS_M:
        return evidence.explanations[-1]
    return best


def fixed_enu_m(antenna: Antenna | None) -> Floats:
    """Where the next epoch's code is tested: at the surveyed point, unless the antenna is plainly not there."""
    away = antenna and max(antenna.position.sigmas) > _HELD_SIGMAS
    return antenna.position.enu_m if antenna and away else np.zeros(3)


def suspicions(measured: Measurements, chosen: Explanation, ionosphere_unsettled: bool) -> Suspicions:
    settings = measured.settings
    if chosen.offset_enu_m is not None:
        distance_m = _distance_m(chosen)
        strong = distance_m > _GROSS_M or (chosen.dof >= _STRONG_DOF and not ionosphere_unsettled)
        summary = (
            f"The ranges agree on a point {distance_m:.1f} m from the surveyed one"
            f" ({east_north_up(chosen.offset_enu_m, 1)}): wrong coordinates, a moved antenna or spoofing"
        )
        left_m = math.dist(chosen.offset_enu_m, measured.previous.fixed_enu_m)
        if min(distance_m, left_m) < max(_MISMATCH_M, 2 * measured.mounting.tolerance_m):
            return {}
        confirm_s = settings.confirm_s if strong else None
        ruled_out: tuple[str, ...] = (
            f"Faulty satellites: they explain the ranges less well than this point, on which {np.count_nonzero(chosen.agreeing)} agree",
        )
        return {
            Cause(AlarmKind.POSITION_MISMATCH): Suspicion(
                summary, confirm_s, settings.readmit_s, ruled_out=ruled_out
            )
        }
    witnesses = (
        chosen.candidates
        & ~(measured.strength_dbhz < STRONG_DBHZ)
        & (measured.prefit.elevation_deg > _WITNESS_DEG)
    )
    count, agreeing = np.count_nonzero(witnesses), np.count_nonzero(witnesses & chosen.agreeing)
    if count < _FEWEST_WITNESSES or 2 * agreeing > count or ionosphere_unsettled:
        return {}
    summary = f"Only {agreeing} of {count} strong satellites agree, and no other position explains it"
    ruled_out = (
        "Another position of the antenna: none fits the ranges",
        "The ionosphere: it is calm",
        "Reflections: only strong and high satellites are counted",
    )
    return {
        Cause(AlarmKind.UNRESOLVED_FAULT): Suspicion(
            summary, settings.confirm_s, settings.readmit_s, ruled_out=ruled_out
        )
    }


def _distance_m(explanation: Explanation) -> float:
    assert explanation.offset_enu_m is not None
    return math.hypot(*explanation.offset_enu_m.tolist())
