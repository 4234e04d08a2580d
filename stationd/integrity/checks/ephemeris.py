"""Is a new ephemeris wrong, against the one that it replaces?"""

import numpy as np

from stationd.gnss.arrays import some
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.evidence import Check, Evidence, Proof, RangeError
from stationd.integrity.memory import Memory
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.measurements import Measurements

_JUMP_M = 30.0  # healthy uploads move the range by a few metres


class EphemerisCheck(Check):
    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._jump_m = np.zeros(SATELLITE_SLOTS)

    def check(self, measured: Measurements) -> Evidence:
        prefit, residual_m = measured.prefit, measured.raw_residual_m
        jump_m = self._jump_m[prefit.satellite]
        if some(prefit.ephemeris_jump_m):
            jump_m = np.where(np.abs(prefit.ephemeris_jump_m) > _JUMP_M, prefit.ephemeris_jump_m, jump_m)
        if not some(jump_m):
            return Evidence()
        # The code says which of the two was wrong, and when the error has gone.
        wrong = (np.abs(residual_m) > _JUMP_M / 2) & (residual_m * jump_m > 0)
        self._jump_m[prefit.satellite] = jump_m = jump_m * wrong
        return Evidence(
            satellites=[
                RangeError(
                    row, Reason.EPHEMERIS_JUMP, Exceedance(float(jump_m[row]), _JUMP_M), Proof.EPHEMERIS
                )
                for row in (wrong & measured.usable).nonzero()[0].tolist()
            ]
        )
