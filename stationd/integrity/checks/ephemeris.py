"""Is a new ephemeris wrong? It is held against the one that it replaces, and the code says which of them is right."""

from stationd.integrity.evidence import Check, Evidence, Proof, RangeError
from stationd.integrity.model.error_model import SIGNAL_IN_SPACE_M
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.measurements import Measurements

_SUSPECT_SIGMAS = 3.0  # of a healthy orbit and clock; and the code must show as many of its own
_WRONG_M = 7.0  # beyond that. A healthy upload corrects a day of drift, which is a few metres


class EphemerisCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        prefit, jumps_m, errors = measured.prefit, self._memory.ephemeris_jumps_m, []
        rows = set(prefit.ephemeris_jump_m.nonzero()[0].tolist())
        if jumps_m:
            rows |= {row for row, satellite in enumerate(prefit.satellite.tolist()) if satellite in jumps_m}
        for row in sorted(rows):
            satellite = prefit.satellite.item(row)
            limit_m = _SUSPECT_SIGMAS * float(SIGNAL_IN_SPACE_M[prefit.constellation[row]])
            jump_m = jumps_m.get(satellite, 0.0) + float(prefit.ephemeris_jump_m[row])
            if not (measured.usable[row] or prefit.ephemeris_jump_m[row]):
                continue
            jumps_m.pop(satellite, None)
            residual_m = float(measured.residual_m[row])
            shown = abs(residual_m) > _SUSPECT_SIGMAS * measured.sigma_m[row]
            if abs(jump_m) > limit_m and shown and 0.5 < residual_m / jump_m < 2:
                jumps_m[satellite] = jump_m
                proof = Proof.EPHEMERIS if abs(jump_m) > limit_m + _WRONG_M else Proof.NONE
                if measured.usable[row]:
                    errors.append(RangeError(row, Reason.EPHEMERIS_JUMP, Exceedance(jump_m, limit_m), proof))
        return Evidence(satellites=errors)
