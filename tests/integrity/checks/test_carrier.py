"""What a range bias proves, on made-up numbers."""

from types import SimpleNamespace

import pytest

from stationd.integrity.checks.carrier import CarrierCheck
from stationd.integrity.evidence import Proof
from stationd.integrity.memory import Memory
from stationd.integrity.report import Reason
from stationd.integrity.tracking.range_bias import RangeBias


@pytest.mark.parametrize(
    ("stepped", "dual", "code_m", "reason", "proof"),
    [
        (False, False, 10, Reason.CARRIER_RAMP, Proof.RAMP),
        (False, False, -10, Reason.DIVERGENCE, Proof.NONE),
        (False, False, 1, Reason.CARRIER_RAMP, Proof.NONE),
        (False, True, -10, Reason.CARRIER_RAMP, Proof.NONE),
        (True, False, -10, Reason.CARRIER_STEP, Proof.NONE),
    ],
)
def test_only_a_ramp_on_one_band_whose_code_goes_the_other_way_is_the_ionosphere(
    stepped, dual, code_m, reason, proof
):
    bias = RangeBias(stepped=stepped, carrier_m=10.0, baseline_m=0.0, misfit_m=code_m - 10.0, age_s=30.0)
    measured = SimpleNamespace(
        range_biases=[(0, bias)],
        tdcp=SimpleNamespace(dual=[dual]),
        rates=SimpleNamespace(sigmas=[9.0], carrier_mps=[0.05], slow_sigmas=[0.0], slow_mps=[0.0]),
        noise_m=[1.0],
    )
    (error,) = CarrierCheck(Memory()).check(measured).satellites
    assert (error.reason, error.proof) == (reason, proof)
