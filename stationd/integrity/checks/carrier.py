"""Has a satellite's range stepped or ramped? The carrier finds that, and the code says whether it is true."""

from stationd.integrity.evidence import Check, Evidence, Proof, RangeError
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.range_bias import RangeBias

_SMALLEST_FAULT_M = 1.5  # healthy broadcast orbits and clocks are wrong by up to this much
_CODE_SIGMAS = 3.0  # of its noise, for the code to bear a change out by itself
_FRESH_S = 60.0  # after this long, a step counts only if the range itself is still off


class CarrierCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        return Evidence(
            satellites=[_error(measured, row, bias) for row, bias in measured.range_biases],
            figures={"carrier_limit_m": _SMALLEST_FAULT_M},
        )


def _error(measured: Measurements, row: int, bias: RangeBias) -> RangeError:
    size_m, dual, rates = abs(bias.carrier_m), measured.tdcp.dual[row], measured.rates
    reason = Reason.CARRIER_STEP if bias.stepped else Reason.CARRIER_RAMP
    sigmas, rate_mps = max(
        (rates.sigmas[row], rates.carrier_mps[row]), (rates.slow_sigmas[row], rates.slow_mps[row])
    )
    error = RangeError(row, reason, bias.exceedance(float(rate_mps), float(sigmas)))
    if not bias.reliable or (bias.right and bias.age_s > _FRESH_S):
        return error
    if bias.sure and size_m > _SMALLEST_FAULT_M and not bias.doubted_s:
        return error._replace(proof=Proof.STEP)
    # A slip fakes a step, and on one band the ionosphere fakes a ramp. Then the code alone must show it.
    by_code = bias.stepped or not dual
    if size_m > _SMALLEST_FAULT_M + by_code * _CODE_SIGMAS * measured.noise_m[row]:
        if bias.followed and not (bias.stepped and bias.right):
            return error._replace(proof=Proof.RAMP)
        if not bias.stepped and not dual and bias.code_m * bias.carrier_m < 0:
            return error._replace(reason=Reason.DIVERGENCE)
    return error
