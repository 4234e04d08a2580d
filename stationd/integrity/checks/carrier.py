"""Steps and ramps of single satellites, found on the carrier and confirmed on the code."""

import math
from dataclasses import dataclass

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import gain, median
from stationd.integrity.measure.differences import JUMP_SIGMAS, Changes, common_movement
from stationd.integrity.measure.sky import Sky
from stationd.integrity.report import Reason

SMALLEST_STEP_M = 1.0  # below this the code cannot tell a step from a cycle slip
_SMALLEST_FAULT_M = 1.5
_RATE_TIME_CONSTANT_S = 10.0
_BASELINE_TIME_CONSTANT_S = 3.0
_VERDICT_S = 15.0  # a step that the code has not borne out by then was a slip
_RELEASE_TIME_CONSTANT_S = 30.0
_FORGET_S = 600.0
_EPHEMERIS_JUMP_M = 30.0  # healthy uploads move the range by a few metres


@dataclass(slots=True)
class Bias:
    """How far a satellite's range has left its track."""

    reason: Reason
    carrier_m: float
    seen_s: float
    baseline_m: float  # the code residual before it began
    code_m: float = 0.0  # how far the code has gone, averaged
    age_s: float = 0.0
    confirmed: bool = False
    continuous: bool = True  # the carrier has held since, so `carrier_m` is exact


class CarrierCheck:
    def __init__(self) -> None:
        self.biases: dict[int, Bias] = {}
        self._rate_mps = np.zeros(SATELLITE_SLOTS)
        self._last_jump_m = np.zeros(SATELLITE_SLOTS)
        self._baseline_m = np.full(SATELLITE_SLOTS, np.nan)
        self._ramping = np.empty(0, dtype=bool)

    def check(self, sky: Sky, changes: Changes, usable: Flags, noise_m: Floats) -> Flags:
        """Updates `biases`, and returns the cycle slips that the receiver did not flag."""
        carrier_m, satellite = changes.carrier_m, sky.satellite
        joined = np.isfinite(carrier_m)
        rate_mps = self._rate_mps[satellite]
        jumped = np.abs(carrier_m) > JUMP_SIGMAS * changes.sigma_m
        steps = slipped = jumped
        if jumped.any():
            # A slip moves the carrier once and alone. A fault takes the code along, or goes on.
            goes_on = np.abs(carrier_m - self._last_jump_m[satellite]) < 0.5 * np.abs(carrier_m)
            followed = np.abs(changes.code_m - carrier_m) < np.minimum(np.abs(changes.code_m), 4 * noise_m)
            steps = jumped & followed & (np.abs(carrier_m) > SMALLEST_STEP_M)
            slipped = jumped & ~steps & ~goes_on
        self._last_jump_m[satellite] = np.where(jumped, carrier_m, 0.0)

        drift_m = np.where(joined & ~steps & ~slipped, carrier_m, 0.0)
        if changes.interval_s:
            weight = gain(changes.interval_s, _RATE_TIME_CONSTANT_S)
            rate_mps += weight * (drift_m / changes.interval_s - rate_mps)
        else:
            rate_mps[:] = 0.0
        if np.count_nonzero(np.abs(rate_mps) > JUMP_SIGMAS / 2 * changes.drift_sigma_mps) > 2:
            # An antenna that creeps too slowly to show in one epoch ramps the whole sky.
            creep_mps = common_movement(
                rate_mps[joined], changes.drift_sigma_mps[joined], sky.direction[joined]
            )
            if creep_mps is not None:
                rate_mps[joined] += sky.direction[joined] @ creep_mps
                rate_mps[joined] -= median(rate_mps[joined])
        self._rate_mps[satellite] = rate_mps
        sigmas = np.abs(rate_mps) / changes.drift_sigma_mps
        self._ramping = ramping = usable & (sigmas > JUMP_SIGMAS)
        renewed = usable & (np.abs(sky.ephemeris_jump_m) > _EPHEMERIS_JUMP_M)

        rows = (steps | ramping | renewed).nonzero()[0].tolist()
        if self.biases:
            self.biases = {
                key: bias for key, bias in self.biases.items() if sky.time_s - bias.seen_s < _FORGET_S
            }
            rows = sorted({*rows, *(row for row, key in enumerate(satellite.tolist()) if key in self.biases)})
        for row in rows:
            bias = self.biases.get(key := int(satellite[row]))
            if bias is None:
                reason = Reason.CARRIER_STEP if steps[row] else Reason.CARRIER_RAMP
                lead_m = 0.0 if steps[row] else rate_mps[row] * _RATE_TIME_CONSTANT_S
                if renewed[row]:
                    reason, lead_m = Reason.EPHEMERIS_JUMP, 0.0
                bias = self.biases[key] = Bias(
                    reason, float(lead_m), sky.time_s, float(self._baseline_m[key])
                )
            bias.seen_s = sky.time_s
            bias.continuous &= bool(joined[row] and not slipped[row]) and not sky.ephemeris_jump_m[row]
            if steps[row] or (joined[row] and not slipped[row] and sigmas[row] > JUMP_SIGMAS / 2):
                bias.carrier_m += float(carrier_m[row])
            if renewed[row] or abs(sky.ephemeris_jump_m[row]) > abs(bias.carrier_m) / 2:
                bias.carrier_m += float(sky.ephemeris_jump_m[row])
        return slipped

    def confirm(
        self, sky: Sky, changes: Changes, raw_residual_m: Floats, noise_m: Floats, sigma_m: Floats
    ) -> None:
        """Holds each bias against the code residuals, and drops those that are over or were none."""
        baseline_m = self._baseline_m[sky.satellite] + sky.model_jump_m
        baseline_m += gain(changes.interval_s, _BASELINE_TIME_CONSTANT_S) * (raw_residual_m - baseline_m)
        self._baseline_m[sky.satellite] = np.where(np.isfinite(changes.code_m), baseline_m, raw_residual_m)
        if not self.biases:
            return
        for row, satellite in enumerate(sky.satellite.tolist()):
            if (bias := self.biases.get(satellite)) is None or not math.isfinite(raw_residual_m[row]):
                continue
            if not abs(bias.baseline_m) < JUMP_SIGMAS * sigma_m[row]:
                bias.baseline_m = 0.0  # it was off already: this may be the way back
            shift_m = float(raw_residual_m[row]) - bias.baseline_m
            bias.age_s += changes.interval_s
            memory_s = min(
                bias.age_s, _RELEASE_TIME_CONSTANT_S if bias.confirmed else _BASELINE_TIME_CONSTANT_S
            )
            bias.code_m += (shift_m - bias.code_m) * (
                1.0 if bias.age_s <= changes.interval_s else gain(changes.interval_s, memory_s / 2)
            )
            size_m = abs(bias.carrier_m)
            agrees = abs(bias.code_m - bias.carrier_m) < abs(bias.code_m)
            # On one band the ionosphere ramps the carrier too, and only the code's sign tells them apart.
            ambiguous = bias.reason in (Reason.CARRIER_RAMP, Reason.DIVERGENCE) and not changes.dual[row]
            least_m = _SMALLEST_FAULT_M + ambiguous * 3 * noise_m[row]
            bias.confirmed |= bool(agrees and size_m > least_m and bias.age_s > changes.interval_s)
            if ambiguous and size_m > least_m:
                opposed = bias.code_m * bias.carrier_m < 0 and not bias.confirmed
                bias.reason = Reason.DIVERGENCE if opposed else Reason.CARRIER_RAMP
            if self._ramping[row]:
                continue
            refuted = not agrees and bias.age_s > _VERDICT_S and not (bias.confirmed and bias.continuous)
            harmless = bias.reason is not Reason.CARRIER_STEP and not bias.confirmed and size_m < least_m
            if size_m < SMALLEST_STEP_M or refuted or harmless:
                del self.biases[satellite]
