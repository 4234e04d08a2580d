"""The receiver's differential code bias (DCB) of each signal."""

from collections.abc import Sequence

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, some
from stationd.gnss.signals import SIGNALS
from stationd.integrity.estimate.averages import gain, medians_by_group
from stationd.integrity.model.blocks import Rows
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.model.prefit import Prefit

_BIAS_S = 60.0  # slow against a step of one signal, and fast against the ionosphere
_BIAS_JUMP_M = 5.0  # when most satellites share such a change, it is the receiver's and holds at once


class CodeBiasTracker:
    def __init__(self) -> None:
        self._bias_m: Floats = np.full(len(SIGNALS), np.nan)

    def biases_m(self, prefit: Prefit, rows: Rows, intervals_s: Sequence[float], clear: Flags) -> Floats:
        """For each signal of a block: its median lead over the preferred signal of the same satellites. NaN until known.

        It is remembered, for the time when the preferred signals are lost.
        """
        signals = prefit.signals
        first = signals.starts[signals.satellite_row]
        compared = clear & clear[first]
        compared[signals.starts] = False
        lead_m = np.where(compared, signals.code_m - signals.code_m[first], np.nan)
        leading = signals.signal[first]
        result_m = np.empty(len(first))
        for own, interval_s in zip(rows.signals, intervals_s, strict=True):
            if some(np.isnan(self._bias_m[leading[own]])):
                self._choose_references(leading[own], signals.constellation[own])
            self._learn(lead_m[own] + self._bias_m[leading[own]], signals.signal[own], interval_s)
            result_m[own] = self._bias_m[signals.signal[own]]
        return result_m

    def _learn(self, lead_m: Floats, signal: Integers, interval_s: float) -> None:
        weight = gain(interval_s, _BIAS_S)
        for index, bias_m in medians_by_group(lead_m, signal, FEWEST_FOR_BIAS).items():
            if known_m := self._bias_m.item(index):  # not a reference
                near = abs(bias_m - known_m) < _BIAS_JUMP_M
                self._bias_m[index] = known_m + weight * (bias_m - known_m) if near else bias_m

    def _choose_references(self, leading: Integers, constellation: Integers) -> None:
        """The reference, whose bias is zero by definition, is the most preferred signal seen so far."""
        for group in set(constellation.tolist()):
            own = [index for index, each in enumerate(SIGNALS) if each.constellation == group]
            best = int(leading[constellation == group].min())
            if not (self._bias_m[own[0] : best + 1] == 0).any():
                self._bias_m[own] = np.nan
                self._bias_m[best] = 0.0
