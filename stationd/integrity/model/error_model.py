"""How large the errors of a healthy satellite are. docs/method.md gives the terms and their sources."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, numbered, some
from stationd.gnss.atmosphere import TYPICAL_IONOSPHERE
from stationd.gnss.satellites import Constellation
from stationd.integrity.estimate.statistics import median, medians
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.settings import MonitorSettings

# By constellation: GPS, GLONASS, Galileo, BeiDou, QZSS.
SIGNAL_IN_SPACE_M = np.array([1.0, 3.5, 0.7, 1.8, 1.5])  # orbit, clock and the satellite's code biases
BAND_BIAS_M = np.array([1.0, 5.0, 0.7, 2.0, 1.5])  # what biases leave in an ionosphere measured on code
_CODE_NOISE_SCALE = np.array([1.0, 1.6, 0.8, 1.0, 1.0])  # GLONASS chips are twice as long
_NOMINAL_ACCURACY_M = 3.5  # broadcast accuracies up to this all mean "nominal"
_TELLING_WITHIN_M = 2.5  # of guessed delays: well under what a storm leaves in the ionosphere
_TROPOSPHERE_M = 0.12  # at the zenith, for a model without weather
_MODELLED_BOUND_M = 3.0  # the sigma_bound_m at which the model stands as it is
_EQUAL_BOUND_M = 5.0
LASTING_MULTIPATH = 0.6  # the share of code noise too slow for smoothing
LARGEST_MULTIPATH_M = 150.0  # half a chip: the most that a reflection beside the direct signal can add
STRONG_DBHZ = 35.0  # weaker may be a reflection alone, whose delay has no bound
FADING_DB = 6.0  # a reflection of half the direct signal's amplitude
FEWEST_FOR_BIAS = 3  # a median of fewer satellites cannot outvote a faulty one


class Corrected(NamedTuple):
    residual_m: Floats  # with what the second band says of the ionosphere
    sigma_m: Floats
    ionosphere_error_m: Floats  # vertical, of each dual-band satellite against the others; else NaN


def tracking_noise_ratio(cn0_dbhz: Floats, elevation_sine: Floats) -> Floats:
    """Tracking noise relative to that at 40 dB-Hz. Without a C/N0, a usual one for the elevation."""
    cn0_dbhz = np.where(cn0_dbhz > 0, cn0_dbhz, 35.0 + 15.0 * elevation_sine)
    result: Floats = np.exp((40.0 - cn0_dbhz) * (math.log(10) / 20))
    return result


def code_noise_m(constellation: Integers, troposphere_mapping: Floats, noise_ratio: Floats) -> Floats:
    """Noise and multipath of a raw pseudorange."""
    multipath_m = 0.35 + 0.15 * troposphere_mapping
    result: Floats = _CODE_NOISE_SCALE[constellation] * np.hypot(multipath_m, 1.1 * noise_ratio)
    return result


def corrected(
    prefit: Prefit,
    bands: Bands,
    usable: Flags,
    code_m: Floats,
    measured_ionosphere_m: Floats,
    noise_m: Floats,
    settings: MonitorSettings,
) -> Corrected:
    deviation_m = _without_receiver_bias(bands, usable, measured_ionosphere_m)
    dual = np.isfinite(deviation_m)
    # A delay that no message states looks like ionosphere.
    unstated_m = prefit.signals.unstated_delay_m
    guessed = np.where(
        dual, (unstated_m[bands.first] ** 2 + unstated_m[bands.second] ** 2) / bands.gamma_less_one**2, 0.0
    )
    telling = (
        dual
        & usable
        & (prefit.constellation != Constellation.GLONASS.value)
        & (guessed < _TELLING_WITHIN_M**2)
    )
    error_m = np.where(telling, np.abs(deviation_m) / bands.obliquity, np.nan)
    deviation_m[~dual] = 0.0

    # Much of the model's error is common to the sky and ends in the clock; this is the rest.
    floor_m = max(
        0.9 if prefit.ionosphere_model is TYPICAL_IONOSPHERE else 0.5, 1.5 * median(error_m[telling])
    )
    shown = np.maximum(deviation_m**2 - 4 * guessed, 0.0)
    modelled = np.maximum(floor_m * bands.obliquity, 0.2 * bands.ionosphere_m) ** 2 + shown / 4
    measured = BAND_BIAS_M[prefit.constellation] ** 2 + 2 * noise_m**2 + guessed
    trust = dual * modelled / (modelled + measured)
    residual_m = code_m - trust * deviation_m

    if settings.weights == "equal":
        return Corrected(residual_m, np.full(len(code_m), settings.sigma_bound_m or _EQUAL_BOUND_M), error_m)
    space_m = np.maximum(SIGNAL_IN_SPACE_M[prefit.constellation], prefit.accuracy_m - _NOMINAL_ACCURACY_M)
    variance = (
        space_m**2 + noise_m**2 + (1 - trust) * modelled + (_TROPOSPHERE_M * prefit.troposphere_mapping) ** 2
    )
    variance += unstated_m[bands.first] ** 2
    scale = (settings.sigma_bound_m or _MODELLED_BOUND_M) / _MODELLED_BOUND_M
    return Corrected(residual_m, np.sqrt(variance) * scale, error_m)


def _without_receiver_bias(bands: Bands, usable: Flags, ionosphere_m: Floats) -> Floats:
    """The receiver delays each pair of signals by its own amount, which the pair's median removes."""
    members = usable & np.isfinite(ionosphere_m)
    if not some(members):
        return np.full(len(ionosphere_m), np.nan)
    pair, pairs = numbered(bands.pair)
    bias_m, counts = medians(ionosphere_m[members], pair[members], pairs)
    deviation_m: Floats = ionosphere_m - np.where(counts >= FEWEST_FOR_BIAS, bias_m, np.nan)[pair]
    return deviation_m
