"""When coordinates count as wrong. The monitor and `stationd check` both ask here."""

from stationd.gnss.vector import Vector
from stationd.integrity.report import Antenna

PROOF_SIGMAS = 2.5
_GROSS_M = 10.0  # beyond any datum that is still in use for GNSS
_GROSS_MARGIN = 1.2  # so that an error that sits on that limit stays the one warning


def gross_m(tolerance_m: float) -> float:
    return max(_GROSS_M, 2 * tolerance_m)


def is_off(offset: Vector, antenna: Antenna, tolerance_m: float, sigmas: float = PROOF_SIGMAS) -> bool:
    return offset.length_m - sigmas * antenna.one_band_caution * offset.length_sigma_m > tolerance_m


def is_grossly_off(offset: Vector, antenna: Antenna, tolerance_m: float) -> bool:
    least_m = offset.length_m - PROOF_SIGMAS * antenna.sparse_caution * offset.length_sigma_m
    return least_m > gross_m(tolerance_m) and offset.length_m > _GROSS_MARGIN * gross_m(tolerance_m)
