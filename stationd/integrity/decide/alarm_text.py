"""The grounds on which a satellite was blamed, in words and with the numbers. blame.py has made the decision."""

import math

import numpy as np

from stationd.integrity.decide.attribution import LOW_DEG, Context, ErrorHistory
from stationd.integrity.evidence import Finding, Proof
from stationd.integrity.tracking.measurements import Measurements


def ruled_out(
    measured: Measurements, finding: Finding, history: ErrorHistory, context: Context
) -> tuple[str, ...]:
    usable = np.count_nonzero(measured.usable)
    station = (
        f"The station itself: {usable - context.caught} of its {usable} usable satellites are not in question"
    )
    if finding.proof is Proof.EPHEMERIS:
        return station, "Anything near the antenna: the error came with a new ephemeris"
    return (
        station,
        f"A reflection alone: {_strength(measured, finding.row)}",
        f"An obstruction: {_height(measured, finding.row, history)}",
        "Multipath: the carrier moved with the code, which a reflection moves by centimetres"
        if finding.proof is not Proof.NONE
        else "Multipath: the error is larger, or has kept its sign for longer, than a reflection's",
        f"The ionosphere: {_ionosphere(measured, finding.row, context)}",
    )


def _strength(measured: Measurements, row: int) -> str:
    if not math.isfinite(strength_dbhz := measured.strength_dbhz[row]):
        return "the receiver gives no signal strength, so this rests on the grounds below"
    return f"the signal has {strength_dbhz:.0f} dB-Hz, and is steady within {measured.fading_db[row]:.1f} dB"


def _height(measured: Measurements, row: int, history: ErrorHistory) -> str:
    if history.began_elevation_deg > LOW_DEG:
        return f"the error began {history.began_elevation_deg:.0f} degrees above the horizon"
    now_deg = measured.prefit.elevation_deg[row]
    return f"the error has lasted while the satellite went from {history.began_elevation_deg:.0f} to {now_deg:.0f} degrees"


def _ionosphere(measured: Measurements, row: int, context: Context) -> str:
    if measured.bands.dual[row]:
        return "both bands are off alike, and it would part them"
    return (
        "it cannot delay a signal by this much"
        if context.ionosphere_unsettled
        else "it is calm on the other satellites"
    )
