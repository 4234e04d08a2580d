"""The supported signals, as small integers that index tables."""

from dataclasses import dataclass

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.satellites import SATELLITE_SLOTS, Constellation, constellation_of

SPEED_OF_LIGHT_MPS = 299_792_458.0
L1_HZ = 1575.42e6
L2_HZ = 1227.60e6
L5_HZ = 1176.45e6
E5B_HZ = 1207.14e6
E6_HZ = 1278.75e6


@dataclass(frozen=True, slots=True)
class Signal:
    constellation: Constellation
    code: str  # RINEX 3.04 band and attribute, such as "1C"
    frequency_hz: float  # GLONASS: that of channel 0
    channel_spacing_hz: float


# Bands and attributes stand in order of preference: first those the broadcast clock refers to.
_BANDS = (
    (Constellation.GPS, "1", "CWPYLSX", L1_HZ, 0.0),
    (Constellation.GPS, "2", "WPYLSXCD", L2_HZ, 0.0),
    (Constellation.GPS, "5", "QIX", L5_HZ, 0.0),
    (Constellation.GLONASS, "1", "CP", 1602e6, 562.5e3),
    (Constellation.GLONASS, "2", "PC", 1246e6, 437.5e3),
    (Constellation.GALILEO, "1", "CBXZA", L1_HZ, 0.0),
    (Constellation.GALILEO, "7", "QIX", E5B_HZ, 0.0),
    (Constellation.GALILEO, "5", "QIX", L5_HZ, 0.0),
    (Constellation.GALILEO, "8", "QIX", 1191.795e6, 0.0),
    (Constellation.GALILEO, "6", "CBXZA", E6_HZ, 0.0),
    (Constellation.BEIDOU, "2", "IQX", 1561.098e6, 0.0),
    (Constellation.BEIDOU, "6", "IQX", 1268.52e6, 0.0),
    (Constellation.BEIDOU, "7", "IQXDPZ", E5B_HZ, 0.0),
    (Constellation.BEIDOU, "1", "PDX", L1_HZ, 0.0),
    (Constellation.BEIDOU, "5", "PDX", L5_HZ, 0.0),
    (Constellation.QZSS, "1", "CELSX", L1_HZ, 0.0),
    (Constellation.QZSS, "2", "LSX", L2_HZ, 0.0),
    (Constellation.QZSS, "5", "QIX", L5_HZ, 0.0),
)

SIGNALS = tuple(
    Signal(constellation, band + attribute, frequency_hz, spacing_hz)
    for constellation, band, attributes, frequency_hz, spacing_hz in _BANDS
    for attribute in attributes
)
SIGNAL_BY_CODE = {(signal.constellation, signal.code): index for index, signal in enumerate(SIGNALS)}
NOMINAL_FREQUENCY_HZ = np.array([signal.frequency_hz for signal in SIGNALS])
CHANNEL_SPACING_HZ = np.array([signal.channel_spacing_hz for signal in SIGNALS])
# The encrypted GPS codes, which civil receivers track without the key.
SEMI_CODELESS = np.array(
    [each.constellation is Constellation.GPS and each.code[1] in "WPYD" for each in SIGNALS]
)
# Signals so close in frequency that one filter, amplifier or jammer treats them alike.
BANDS = ("L5/E5", "L2", "E6/B3", "L1")
BAND_OF_SIGNAL = np.searchsorted((1215e6, 1260e6, 1300e6), NOMINAL_FREQUENCY_HZ)

_RANK = np.array(
    [
        sum(each.constellation is signal.constellation for each in SIGNALS[:index])
        for index, signal in enumerate(SIGNALS)
    ]
)
SIGNALS_PER_SATELLITE = int(_RANK.max()) + 1
SIGNAL_SLOTS = SATELLITE_SLOTS * SIGNALS_PER_SATELLITE


def signal_slots(satellite: Integers, signal: Integers) -> Integers:
    """An index for each signal of each satellite, in order of satellite and then of preference."""
    slots: Integers = satellite * SIGNALS_PER_SATELLITE + _RANK[signal]
    return slots


def signal_of_slot(slot: int) -> tuple[int, int]:
    """The satellite and the signal."""
    satellite, rank = divmod(slot, SIGNALS_PER_SATELLITE)
    first = next(
        index for index, each in enumerate(SIGNALS) if each.constellation is constellation_of(satellite)
    )
    return satellite, first + rank


def frequencies_hz(signals: Integers, channels: Floats) -> Floats:
    """`channels` counts from -7 to 6, matters for GLONASS alone, and is NaN where it is not known."""
    spacing_hz = CHANNEL_SPACING_HZ[signals]
    result: Floats = NOMINAL_FREQUENCY_HZ[signals] + np.where(spacing_hz > 0, spacing_hz * channels, 0.0)
    return result


def channels_of(signals: Integers, frequency_hz: Floats) -> Floats:
    """The GLONASS channels; NaN for the other constellations."""
    spacing_hz = CHANNEL_SPACING_HZ[signals]
    channels: Floats = (frequency_hz - NOMINAL_FREQUENCY_HZ[signals]) / np.where(
        spacing_hz, spacing_hz, np.nan
    )
    return channels.round()
