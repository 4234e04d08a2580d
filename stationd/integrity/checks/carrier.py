"""Steps and ramps of a satellite's range, found on the carrier and held against the code."""

import numpy as np

from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.evidence import Check, Evidence, Finding, Proof
from stationd.integrity.memory import Memory
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.range_bias import RangeBias, RangeBiasTracker, Tracks

_SMALLEST_FAULT_M = 1.5  # healthy broadcast orbits and clocks are wrong by up to this much
_CODE_SIGMAS = 3.0  # of its noise, for the code to bear a change out by itself
# A ramp on one of two signals looks, once they are combined, like a ramp of the satellite together with an
# ionosphere of at least 0.6 times its rate. Such a ramp gets longer, for the check of signals to come first.
_ONE_SIGNAL_SHARE = 0.4


class CarrierCheck(Check):
    def __init__(self) -> None:
        self._biases = RangeBiasTracker(SATELLITE_SLOTS)

    def check(self, measured: Measurements) -> Evidence:
        prefit, tdcp, jumps, rates = measured.prefit, measured.tdcp, measured.jumps, measured.rates
        lopsided = np.abs(rates.ionosphere_mps) > _ONE_SIGNAL_SHARE * np.abs(rates.carrier_mps)
        ramping = rates.sigmas > JUMP_SIGMAS * (1 + lopsided)
        tracks = Tracks(
            time_s=prefit.time_s,
            key=prefit.satellite,
            interval_s=tdcp.interval_s,
            step_m=np.where(jumps.stepped, tdcp.carrier_m, 0.0),
            odds=jumps.odds,
            ramp_mps=np.where(ramping, rates.carrier_mps, 0.0),
            drift_m=np.where(jumps.continuous & (rates.sigmas > JUMP_SIGMAS / 2), tdcp.carrier_m, 0.0),
            continuous=jumps.continuous,
            ephemeris_jump_m=prefit.ephemeris_jump_m,
            residual_m=np.where(measured.usable, measured.raw_residual_m, np.nan),
            sigma_m=measured.sigma_m,
        )
        return Evidence(
            satellites=[
                _finding(row, bias, bool(tdcp.dual[row]), float(measured.noise_m[row]))
                for row, bias in self._biases.update(tracks)
            ],
            figures={"carrier_limit_m": _SMALLEST_FAULT_M},
        )

    def remember(self, memory: Memory) -> None:
        memory.offsets = dict(self._biases.biases)

    def recall(self, memory: Memory) -> None:
        self._biases.biases = dict(memory.offsets)


def _finding(row: int, bias: RangeBias, dual: bool, noise_m: float) -> Finding:
    size_m = abs(bias.carrier_m)
    reason = Reason.CARRIER_STEP if bias.stepped else Reason.CARRIER_RAMP
    if bias.sure and size_m > _SMALLEST_FAULT_M and not bias.doubted_s:
        return Finding(row, reason, bias.carrier_m, Proof.STEP)
    # A slip fakes a step, and on one band the ionosphere fakes a ramp. Then the code alone must show it.
    by_code = bias.stepped or not dual
    if size_m > _SMALLEST_FAULT_M + by_code * _CODE_SIGMAS * noise_m:
        if bias.followed:
            return Finding(row, reason, bias.carrier_m, Proof.RAMP)
        if not bias.stepped and not dual and bias.code_m * bias.carrier_m < 0:
            reason = Reason.DIVERGENCE
    return Finding(row, reason, bias.carrier_m)
