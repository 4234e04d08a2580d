"""Single signals that leave their satellite's others: in the code, or by a step or ramp of the carrier."""

import numpy as np

from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.evidence import Check, Evidence, Finding
from stationd.integrity.memory import Memory
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.range_bias import RangeBiasTracker, Tracks


class SignalCheck(Check):
    def __init__(self) -> None:
        self._biases = RangeBiasTracker(SIGNAL_SLOTS)

    def check(self, measured: Measurements) -> Evidence:
        prefit, tdcp, jumps, rates = measured.prefit, measured.tdcp, measured.jumps, measured.rates
        residual_m = measured.signal_residual_m
        tracks = Tracks(
            time_s=prefit.time_s,
            key=prefit.signals.slot,
            interval_s=tdcp.signal_interval_s,
            step_m=jumps.signal_step_m,
            odds=jumps.signal_odds,
            ramp_mps=np.where(rates.signal_sigmas > JUMP_SIGMAS, rates.signal_mps, 0.0),
            drift_m=np.where(rates.signal_sigmas > JUMP_SIGMAS / 2, jumps.signal_drift_m, 0.0),
            continuous=np.isfinite(tdcp.signal_carrier_m) & ~jumps.signal_slipped,
            ephemeris_jump_m=prefit.ephemeris_jump_m[prefit.signals.satellite_row],
            residual_m=np.where(measured.clear, residual_m, np.nan),
            sigma_m=np.maximum(measured.quality.noise_m, measured.sigma_m[prefit.signals.satellite_row]),
        )
        findings = [
            Finding(row, Reason.CARRIER_STEP if bias.stepped else Reason.CARRIER_RAMP, bias.carrier_m)
            for row, bias in self._biases.update(tracks)
        ]
        inconsistent = measured.quality.inconsistent.nonzero()[0].tolist()
        return Evidence(
            signals=findings
            + [Finding(row, Reason.CODE_RESIDUAL, float(residual_m[row])) for row in inconsistent]
        )

    def remember(self, memory: Memory) -> None:
        memory.signal_offsets = dict(self._biases.biases)

    def recall(self, memory: Memory) -> None:
        self._biases.biases = dict(memory.signal_offsets)
