"""Each signal's strength, noise and receiver bias, and its code against the satellite's other signals."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS, Constellation
from stationd.gnss.signals import SIGNALS
from stationd.integrity.estimate.statistics import gain, medians
from stationd.integrity.measure.agreement import agreement
from stationd.integrity.measure.cadence import Pace, Turn
from stationd.integrity.measure.error_model import (
    BAND_BIAS_M,
    FEWEST_FOR_BIAS,
    SIGNAL_IN_SPACE_M,
    code_noise_m,
    weakness,
)
from stationd.integrity.measure.sky import Sky

_ODD_SIGMAS = 5.0  # as for a satellite at the default alpha
_BIAS_S = 60.0  # slow against a step of one signal, and fast against the ionosphere
_BIAS_JUMP_M = 5.0  # when most satellites share such a change, it is the receiver's and holds at once
_UNKNOWN_BIAS_M = 15.0  # receivers delay one band against another by up to about 100 ns
# The encrypted GPS codes are tracked without the key. That lowers the reported C/N0 by up to this much,
# while the open signal steers the loops and so sets the noise.
_SQUARING_LOSS_DB = np.array(
    [16.0 * (each.constellation is Constellation.GPS and each.code[1] in "WPYD") for each in SIGNALS]
)


class SignalQuality(NamedTuple):
    """One row for each of the sky's signals."""

    strength_dbhz: Floats  # the C/N0 that sets its noise
    weak: Floats  # tracking noise relative to that at 40 dB-Hz
    noise_m: Floats  # of the raw code
    bias_sigma_m: Floats  # of the delay that is left in `code_m`, if it is not its satellite's reference
    code_m: Floats  # less the receiver's bias, so that it compares with its constellation's other signals
    odd: Flags  # its code departs from its satellite's other signals


def strength_dbhz(sky: Sky) -> Floats:
    signals = sky.signals
    steered_dbhz = np.minimum(
        signals.cn0_dbhz + _SQUARING_LOSS_DB[signals.signal], signals.cn0_dbhz[signals.starts][signals.owner]
    )
    result: Floats = np.fmax(signals.cn0_dbhz, steered_dbhz)
    return result


class SignalScreen:
    def __init__(self) -> None:
        self._bias_m = np.full(len(SIGNALS), np.nan)
        self._turn = Turn(0.62)

    def screen(
        self,
        sky: Sky,
        strength: Floats,
        clear: Flags,
        noise_scale: Floats,
        shift_m: Floats,
        pace: Pace,
    ) -> SignalQuality:
        """`clear` signals are above the masks.

        `noise_scale` and `shift_m`, which moves residuals to where the antenna is, are by satellite.
        """
        owner, group = sky.signals.owner, sky.signals.constellation
        weak = weakness(strength, sky.direction[:, 2][owner])
        noise_m = code_noise_m(group, sky.troposphere_mapping[owner], weak) * noise_scale[owner]
        if due := self._turn.is_due(pace):
            self._learn_biases(sky, clear, self._turn.interval_s)
        quality = self._compare(sky, clear, shift_m, strength, weak, noise_m)
        if due or not some(quality.odd):
            return quality
        self._learn_biases(sky, clear, 0.0)  # a jump of the receiver's bias cannot wait for its turn
        return self._compare(sky, clear, shift_m, strength, weak, noise_m)

    def _compare(
        self, sky: Sky, clear: Flags, shift_m: Floats, strength: Floats, weak: Floats, noise_m: Floats
    ) -> SignalQuality:
        signals = sky.signals
        owner, group, bias_m = signals.owner, signals.constellation, self._bias_m[signals.signal]
        unknown = np.isnan(bias_m)
        code_m = signals.code_m - np.where(unknown, 0.0, bias_m)
        bias_sigma_m = np.where(unknown, _UNKNOWN_BIAS_M, BAND_BIAS_M[group] / 2)

        local_m = code_m + shift_m[owner]
        clock_m, _ = medians(local_m[clear], group[clear], len(CONSTELLATIONS))
        sigmas = agreement(
            signals,
            np.where(clear, local_m - clock_m[group], np.nan),
            np.hypot(noise_m, np.maximum(bias_sigma_m, signals.unstated_delay_m)),
            SIGNAL_IN_SPACE_M[group] + 0.5 * sky.obliquity[owner],
        ).sigmas
        return SignalQuality(
            strength_dbhz=strength,
            weak=weak,
            noise_m=noise_m,
            bias_sigma_m=bias_sigma_m * (bias_m != 0),
            code_m=code_m,
            odd=sigmas > _ODD_SIGMAS,
        )

    def _learn_biases(self, sky: Sky, clear: Flags, interval_s: float) -> None:
        """A signal's bias is its median lead over the preferred signal of the same satellites.

        It is remembered, for the time when the preferred signals are lost.
        """
        signals, known_m = sky.signals, self._bias_m
        if some(np.isnan(known_m[signals.signal[signals.starts]])):
            self._choose_references(sky)
        first = signals.starts[signals.owner]
        lead_m = signals.code_m - signals.code_m[first] + known_m[signals.signal[first]]
        rows = clear & clear[first] & (first != np.arange(len(first))) & np.isfinite(lead_m)
        bias_m, counts = medians(lead_m[rows], signals.signal[rows], len(SIGNALS))
        near = np.abs(bias_m - known_m) < _BIAS_JUMP_M
        bias_m = np.where(near, known_m + gain(interval_s, _BIAS_S) * (bias_m - known_m), bias_m)
        self._bias_m = np.where((counts >= FEWEST_FOR_BIAS) & (known_m != 0), bias_m, known_m)

    def _choose_references(self, sky: Sky) -> None:
        """The reference, whose bias is zero by definition, is the most preferred signal seen so far."""
        leading = sky.signals.signal[sky.signals.starts]
        for group in set(sky.constellation.tolist()):
            own = [index for index, each in enumerate(SIGNALS) if each.constellation == group]
            best = int(leading[sky.constellation == group].min())
            if not (self._bias_m[own[0] : best + 1] == 0).any():
                self._bias_m[own] = np.nan
                self._bias_m[best] = 0.0
