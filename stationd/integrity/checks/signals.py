"""Single signals that leave their satellite's others: in the code, or by a step or ramp of the carrier."""

import numpy as np

from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.evidence import Check, Evidence, Finding
from stationd.integrity.measure.measurements import Measurements
from stationd.integrity.memory import Memory
from stationd.integrity.offsets import OffsetBook, Tracks
from stationd.integrity.report import Reason


class SignalCheck(Check):
    def __init__(self) -> None:
        self._book = OffsetBook(SIGNAL_SLOTS)

    def check(self, measured: Measurements) -> Evidence:
        sky, changes, jumps, rates = measured.sky, measured.changes, measured.jumps, measured.rates
        residual_m = measured.signal_residual_m
        tracks = Tracks(
            time_s=sky.time_s,
            key=sky.signals.slot,
            interval_s=changes.signal_interval_s,
            step_m=jumps.signal_step_m,
            odds=jumps.signal_odds,
            ramp_mps=np.where(rates.signal_sigmas > JUMP_SIGMAS, rates.signal_mps, 0.0),
            drift_m=np.where(rates.signal_sigmas > JUMP_SIGMAS / 2, jumps.signal_drift_m, 0.0),
            held=np.isfinite(changes.signal_carrier_m) & ~jumps.signal_slipped,
            ephemeris_jump_m=sky.ephemeris_jump_m[sky.signals.owner],
            residual_m=np.where(measured.clear, residual_m, np.nan),
            sigma_m=np.maximum(measured.quality.noise_m, measured.sigma_m[sky.signals.owner]),
        )
        findings = [
            Finding(row, Reason.CARRIER_STEP if offset.stepped else Reason.CARRIER_RAMP, offset.carrier_m)
            for row, offset in self._book.update(tracks)
        ]
        odd = measured.quality.odd.nonzero()[0].tolist()
        return Evidence(
            signals=findings + [Finding(row, Reason.CODE_RESIDUAL, float(residual_m[row])) for row in odd]
        )

    def remember(self, memory: Memory) -> None:
        memory.signal_offsets = dict(self._book.offsets)

    def recall(self, memory: Memory) -> None:
        self._book.offsets = dict(memory.signal_offsets)
