"""Each signal's noise and the receiver's differential code bias (DCB), and its code against the satellite's others."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.gnss.signals import SEMI_CODELESS, SIGNALS
from stationd.integrity.estimate.statistics import gain, medians
from stationd.integrity.model.error_model import (
    BAND_BIAS_M,
    FEWEST_FOR_BIAS,
    SIGNAL_IN_SPACE_M,
    code_noise_m,
    tracking_noise_ratio,
)
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cadence import Schedule, Timing
from stationd.integrity.tracking.inter_signal import InterSignalTest, inter_signal_test

INCONSISTENT_SIGMAS = 5.0  # as for a satellite at the default alpha
_BIAS_S = 60.0  # slow against a step of one signal, and fast against the ionosphere
_BIAS_JUMP_M = 5.0  # when most satellites share such a change, it is the receiver's and holds at once
_UNKNOWN_BIAS_M = 15.0  # receivers delay one band against another by up to about 100 ns
# Semi-codeless tracking lowers the reported C/N0 by up to this much, while the open signal steers the loops
# and so sets the noise.
_SQUARING_LOSS_DB = 16.0 * SEMI_CODELESS


class SignalQuality(NamedTuple):
    """One row for each of the epoch's signals."""

    strength_dbhz: Floats  # the C/N0 that sets its noise
    noise_ratio: Floats  # tracking noise relative to that at 40 dB-Hz
    noise_m: Floats  # of the raw code
    bias_sigma_m: Floats  # of the delay that is left in `code_m`, if it is not its satellite's reference
    code_m: Floats  # less the receiver's bias, so that it compares with its constellation's other signals
    test: InterSignalTest  # of its code
    inconsistent: Flags  # its code departs from its satellite's other signals


def strength_dbhz(prefit: Prefit) -> Floats:
    signals = prefit.signals
    steered_dbhz = np.minimum(
        signals.cn0_dbhz + _SQUARING_LOSS_DB[signals.signal],
        signals.cn0_dbhz[signals.starts][signals.satellite_row],
    )
    result: Floats = np.fmax(signals.cn0_dbhz, steered_dbhz)
    return result


class CodeBiasTracker:
    def __init__(self) -> None:
        self._bias_m = np.full(len(SIGNALS), np.nan)
        self._schedule = Schedule(0.62)

    def update(
        self,
        prefit: Prefit,
        strength: Floats,
        clear: Flags,
        noise_scale: Floats,
        shift_m: Floats,
        timing: Timing,
    ) -> SignalQuality:
        """`clear` signals are above the masks.

        `noise_scale` and `shift_m`, which moves residuals to where the antenna is, are by satellite.
        """
        satellite_row, group = prefit.signals.satellite_row, prefit.signals.constellation
        noise_ratio = tracking_noise_ratio(strength, prefit.direction[:, 2][satellite_row])
        noise_m = (
            code_noise_m(group, prefit.troposphere_mapping[satellite_row], noise_ratio)
            * noise_scale[satellite_row]
        )
        if due := self._schedule.is_due(timing):
            self._learn_biases(prefit, clear, self._schedule.interval_s)
        quality = self._compare(prefit, clear, shift_m, strength, noise_ratio, noise_m)
        if due or not some(quality.inconsistent):
            return quality
        self._learn_biases(prefit, clear, 0.0)  # a jump of the receiver's bias cannot wait until it is due
        return self._compare(prefit, clear, shift_m, strength, noise_ratio, noise_m)

    def _compare(
        self,
        prefit: Prefit,
        clear: Flags,
        shift_m: Floats,
        strength: Floats,
        noise_ratio: Floats,
        noise_m: Floats,
    ) -> SignalQuality:
        signals = prefit.signals
        satellite_row, group, bias_m = (
            signals.satellite_row,
            signals.constellation,
            self._bias_m[signals.signal],
        )
        unknown = np.isnan(bias_m)
        code_m = signals.code_m - np.where(unknown, 0.0, bias_m)
        bias_sigma_m = np.where(unknown, _UNKNOWN_BIAS_M, BAND_BIAS_M[group] / 2)

        local_m = code_m + shift_m[satellite_row]
        clock_m, _ = medians(local_m[clear], group[clear], len(CONSTELLATIONS))
        test = inter_signal_test(
            signals,
            np.where(clear, local_m - clock_m[group], np.nan),
            np.hypot(noise_m, np.maximum(bias_sigma_m, signals.unstated_delay_m)),
            SIGNAL_IN_SPACE_M[group] + 0.5 * prefit.obliquity[satellite_row],
        )
        return SignalQuality(
            strength_dbhz=strength,
            noise_ratio=noise_ratio,
            noise_m=noise_m,
            bias_sigma_m=bias_sigma_m * (bias_m != 0),
            code_m=code_m,
            test=test,
            inconsistent=test.sigmas > INCONSISTENT_SIGMAS,
        )

    def _learn_biases(self, prefit: Prefit, clear: Flags, interval_s: float) -> None:
        """A signal's bias is its median lead over the preferred signal of the same satellites.

        It is remembered, for the time when the preferred signals are lost.
        """
        signals, known_m = prefit.signals, self._bias_m
        if some(np.isnan(known_m[signals.signal[signals.starts]])):
            self._choose_references(prefit)
        first = signals.starts[signals.satellite_row]
        lead_m = signals.code_m - signals.code_m[first] + known_m[signals.signal[first]]
        rows = clear & clear[first] & (first != np.arange(len(first))) & np.isfinite(lead_m)
        bias_m, counts = medians(lead_m[rows], signals.signal[rows], len(SIGNALS))
        near = np.abs(bias_m - known_m) < _BIAS_JUMP_M
        bias_m = np.where(near, known_m + gain(interval_s, _BIAS_S) * (bias_m - known_m), bias_m)
        self._bias_m = np.where((counts >= FEWEST_FOR_BIAS) & (known_m != 0), bias_m, known_m)

    def _choose_references(self, prefit: Prefit) -> None:
        """The reference, whose bias is zero by definition, is the most preferred signal seen so far."""
        leading = prefit.signals.signal[prefit.signals.starts]
        for group in set(prefit.constellation.tolist()):
            own = [index for index, each in enumerate(SIGNALS) if each.constellation == group]
            best = int(leading[prefit.constellation == group].min())
            if not (self._bias_m[own[0] : best + 1] == 0).any():
                self._bias_m[own] = np.nan
                self._bias_m[best] = 0.0
