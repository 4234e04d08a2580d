"""The grounds on which a satellite was blamed, in words and with the numbers. blame.py has made the decision."""

import math

import numpy as np

from stationd.integrity.decide.blame import LOW_DEG, Climate, Trail
from stationd.integrity.evidence import Finding, Proof
from stationd.integrity.measure.measurements import Measurements


def ruled_out(measured: Measurements, finding: Finding, trail: Trail, climate: Climate) -> tuple[str, ...]:
    usable = np.count_nonzero(measured.usable)
    station = (
        f"The station itself: {usable - climate.caught} of its {usable} usable satellites are not in question"
    )
    if finding.proof is Proof.EPHEMERIS:
        return station, "Anything near the antenna: the error came with a new ephemeris"
    return (
        station,
        f"A reflection alone: {_strength(measured, finding.row)}",
        f"An obstruction: {_height(measured, finding.row, trail)}",
        "Multipath: the carrier moved with the code, which a reflection moves by centimetres"
        if finding.proof is not Proof.NONE
        else "Multipath: the error is larger, or has kept its sign for longer, than a reflection's",
        f"The ionosphere: {_ionosphere(measured, finding.row, climate)}",
    )


def _strength(measured: Measurements, row: int) -> str:
    if not math.isfinite(strength_dbhz := measured.strength_dbhz[row]):
        return "the receiver gives no signal strength, so this rests on the grounds below"
    return f"the signal has {strength_dbhz:.0f} dB-Hz, and is steady within {measured.fading_db[row]:.1f} dB"


def _height(measured: Measurements, row: int, trail: Trail) -> str:
    if trail.began_elevation_deg > LOW_DEG:
        return f"the error began {trail.began_elevation_deg:.0f} degrees above the horizon"
    now_deg = measured.sky.elevation_deg[row]
    return f"the error has lasted while the satellite went from {trail.began_elevation_deg:.0f} to {now_deg:.0f} degrees"


def _ionosphere(measured: Measurements, row: int, climate: Climate) -> str:
    if measured.bands.dual[row]:
        return "both bands are off alike, and it would part them"
    return (
        "it cannot delay a signal by this much"
        if climate.ionosphere_unsettled
        else "it is calm on the other satellites"
    )
