"""Has a single signal left its satellite's others: in the code, or by a step or ramp of the carrier?"""

from stationd.integrity.evidence import Check, Evidence, RangeError
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.code_biases import INCONSISTENT_SIGMAS
from stationd.integrity.tracking.measurements import Measurements


class SignalCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        rates, test = measured.rates, measured.quality.test
        errors = []
        for row in measured.quality.inconsistent.nonzero()[0].tolist():
            apart_m = float(test.apart[row])
            limit_m = abs(apart_m) * INCONSISTENT_SIGMAS / float(test.sigmas[row])
            errors.append(RangeError(row, Reason.CODE_RESIDUAL, Exceedance(apart_m, limit_m)))
        for row, bias in measured.signal_biases:
            exceedance = bias.exceedance(float(rates.signal_mps[row]), float(rates.signal_sigmas[row]))
            errors.append(
                RangeError(row, Reason.CARRIER_STEP if bias.stepped else Reason.CARRIER_RAMP, exceedance)
            )
        return Evidence(signals=errors)
