"""The receiver's differential code bias (DCB) of each signal."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.signals import SIGNALS
from stationd.integrity.estimate.averages import gain, medians
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS
from stationd.integrity.model.prefit import Prefit

_BIAS_S = 60.0  # slow against a step of one signal, and fast against the ionosphere
_BIAS_JUMP_M = 5.0  # when most satellites share such a change, it is the receiver's and holds at once


class CodeBiasTracker:
    def __init__(self) -> None:
        self._bias_m: Floats = np.full(len(SIGNALS), np.nan)

    def biases_m(self, prefit: Prefit, clear: Flags, interval_s: float) -> Floats:
        """For each signal: its median lead over the preferred signal of the same satellites. NaN until known.

        It is remembered, for the time when the preferred signals are lost.
        """
        signals, known_m = prefit.signals, self._bias_m
        if some(np.isnan(known_m[signals.signal[signals.starts]])):
            self._choose_references(prefit)
        first = signals.starts[signals.satellite_row]
        lead_m = signals.code_m - signals.code_m[first] + known_m[signals.signal[first]]
        rows = clear & clear[first] & np.isfinite(lead_m)
        rows[signals.starts] = False
        bias_m = medians(lead_m[rows], signals.signal[rows], len(SIGNALS), FEWEST_FOR_BIAS)
        change_m = bias_m - known_m
        bias_m = np.where(
            np.abs(change_m) < _BIAS_JUMP_M, known_m + gain(interval_s, _BIAS_S) * change_m, bias_m
        )
        self._bias_m = np.where(np.isnan(bias_m) | (known_m == 0), known_m, bias_m)
        return self._bias_m[signals.signal]

    def _choose_references(self, prefit: Prefit) -> None:
        """The reference, whose bias is zero by definition, is the most preferred signal seen so far."""
        leading = prefit.signals.signal[prefit.signals.starts]
        for group in set(prefit.constellation.tolist()):
            own = [index for index, each in enumerate(SIGNALS) if each.constellation == group]
            best = int(leading[prefit.constellation == group].min())
            if not (self._bias_m[own[0] : best + 1] == 0).any():
                self._bias_m[own] = np.nan
                self._bias_m[best] = 0.0
