"""Has a single signal left its satellite's others: in the code, or by a step or ramp of the carrier?"""

from stationd.integrity.evidence import Check, Evidence, RangeError
from stationd.integrity.report import Reason
from stationd.integrity.tracking.measurements import Measurements


class SignalCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        rates = measured.rates
        errors = [
            RangeError(row, Reason.CODE_RESIDUAL, each) for row, each in measured.departing_codes.items()
        ]
        for row, bias in measured.signal_biases:
            exceedance = bias.exceedance(float(rates.signal_mps[row]), float(rates.signal_sigmas[row]))
            errors.append(
                RangeError(row, Reason.CARRIER_STEP if bias.stepped else Reason.CARRIER_RAMP, exceedance)
            )
        return Evidence(signals=errors)
