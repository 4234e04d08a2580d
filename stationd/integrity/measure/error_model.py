"""How large the errors of a healthy satellite are. docs/method.md gives the terms and their sources."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats
from stationd.gnss.atmosphere import TYPICAL_IONOSPHERE
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import SIGNALS
from stationd.integrity.estimate.statistics import gain, median
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.sky import Sky
from stationd.integrity.settings import MonitorSettings

# By constellation: GPS, GLONASS, Galileo, BeiDou, QZSS.
_SIGNAL_IN_SPACE_M = np.array([1.0, 3.5, 0.7, 1.8, 1.5])  # orbit, clock and the satellite's code biases
_CODE_NOISE_SCALE = np.array([1.0, 1.6, 0.8, 1.0, 1.0])  # GLONASS chips are twice as long
_BAND_BIAS_M = np.array([1.0, 5.0, 0.7, 2.0, 1.5])  # what biases leave in an ionosphere measured on code
_NOMINAL_ACCURACY_M = 3.5  # broadcast accuracies up to this all mean "nominal"
_TROPOSPHERE_M = 0.12
_MODELLED_BOUND_M = 3.0  # the sigma_bound_m at which the model stands as it is
_EQUAL_BOUND_M = 5.0
_LASTING_MULTIPATH = 0.6  # the share of code noise too slow for smoothing
_CHANNEL_LEARNING_S = 300.0
_STEEPEST_CHANNEL_BIAS_M = 1.0


def weakness(sky: Sky) -> Floats:
    """Tracking noise relative to that at 40 dB-Hz. Without a C/N0, a usual one for the elevation."""
    cn0_dbhz = np.where(sky.cn0_dbhz > 0, sky.cn0_dbhz, 35.0 + 15.0 * sky.direction[:, 2])
    result: Floats = np.exp((40.0 - cn0_dbhz) * (np.log(10) / 20))
    return result


def code_noise_m(sky: Sky, weak: Floats) -> Floats:
    """Noise and multipath of a raw pseudorange."""
    multipath_m = 0.35 + 0.15 * sky.troposphere_mapping
    result: Floats = _CODE_NOISE_SCALE[sky.constellation] * np.hypot(multipath_m, 1.1 * weak)
    return result


class ErrorModel:
    def __init__(self, store: EphemerisStore) -> None:
        self._store = store
        self._channel_bias_m = 0.0
        self.ionosphere_error_m = np.empty(0)  # vertical, of each dual-band satellite against the others

    def corrected(
        self,
        sky: Sky,
        usable: Flags,
        code_m: Floats,
        measured_ionosphere_m: Floats,
        noise_m: Floats,
        smoothed_share: Floats | float,
        settings: MonitorSettings,
    ) -> tuple[Floats, Floats]:
        """Residuals with the second band and the channel biases applied, and their sigmas."""
        noise_m = noise_m * (1.0 - (1.0 - _LASTING_MULTIPATH) * smoothed_share)
        deviation_m = _without_receiver_bias(sky, usable, measured_ionosphere_m)
        dual = np.isfinite(deviation_m)
        self.ionosphere_error_m = (np.abs(deviation_m) / sky.obliquity)[
            dual & usable & (sky.constellation != Constellation.GLONASS)
        ]
        deviation_m[~dual] = 0.0

        # Much of the model's error is common to the sky and ends in the clock; this is the rest.
        floor_m = 0.9 if self._store.ionosphere is TYPICAL_IONOSPHERE else 0.5
        floor_m = max(floor_m, 1.5 * median(self.ionosphere_error_m))
        modelled = np.maximum(floor_m * sky.obliquity, 0.2 * sky.ionosphere_m) ** 2 + deviation_m**2 / 4
        measured = _BAND_BIAS_M[sky.constellation] ** 2 + 2 * noise_m**2
        trust = dual * modelled / (modelled + measured)
        channel_m = self._channel_bias_m * self._channels(sky)
        residual_m = code_m - trust * deviation_m - channel_m

        if settings.weights == "equal":
            return residual_m, np.full(len(code_m), settings.sigma_bound_m or _EQUAL_BOUND_M)
        space_m = np.maximum(
            _SIGNAL_IN_SPACE_M[sky.constellation], self._store.accuracy_m[sky.satellite] - _NOMINAL_ACCURACY_M
        )
        variance = (
            space_m**2 + noise_m**2 + (1 - trust) * modelled + (_TROPOSPHERE_M * sky.troposphere_mapping) ** 2
        )
        return residual_m, np.sqrt(variance) * (
            (settings.sigma_bound_m or _MODELLED_BOUND_M) / _MODELLED_BOUND_M
        )

    def learn(self, sky: Sky, used: Flags, residual_m: Floats, interval_s: float) -> None:
        """The receiver's delay across GLONASS channels: one bounded slope, which no single fault can hide in."""
        rows = (used & (sky.constellation == Constellation.GLONASS)).nonzero()[0]
        if len(rows) >= 5:
            channels = self._store.channel[sky.satellite[rows]]
            channels -= channels.sum() / len(rows)
            slope_m = float(channels @ residual_m[rows]) / (float(channels @ channels) + 1.0)
            bias_m = self._channel_bias_m + gain(interval_s, _CHANNEL_LEARNING_S) * slope_m
            self._channel_bias_m = max(-_STEEPEST_CHANNEL_BIAS_M, min(bias_m, _STEEPEST_CHANNEL_BIAS_M))

    def _channels(self, sky: Sky) -> Floats:
        channels = self._store.channel[sky.satellite]
        return np.where(np.isnan(channels), 0.0, channels)


def _without_receiver_bias(sky: Sky, usable: Flags, ionosphere_m: Floats) -> Floats:
    """The receiver delays each pair of signals by its own amount, which the pair's median removes."""
    result = np.full(len(ionosphere_m), np.nan)
    measured = np.isfinite(ionosphere_m)
    pairs = np.where(measured, sky.signal * len(SIGNALS) + sky.second_signal, -1)
    for pair in set(pairs[measured & usable].tolist()):
        rows = pairs == pair
        members = ionosphere_m[rows & usable]
        if len(members) >= 3:
            result[rows] = ionosphere_m[rows] - median(members)
    return result
