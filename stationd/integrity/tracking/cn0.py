"""C/N0: each signal's recent level, how much it fades, and what a whole band has lost."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.signals import BAND_OF_SIGNAL, BANDS, SEMI_CODELESS, SIGNAL_SLOTS, SIGNALS
from stationd.gnss.sky_cells import CELLS
from stationd.integrity.estimate.averages import gain, medians
from stationd.integrity.model.prefit import Prefit

DISTURBED_DB = 3.0  # half the power, on most of the sky: more than weather or geometry takes
RINGS = 9  # of 10 degrees of elevation
_LEVEL_S = 300.0  # slow against a fade or a jammer's onset, and quick against a satellite's climb
_DISTURBED_LEVEL_S = 7200.0  # a small, lasting change becomes the new level, slowly
_SWING_S = 120.0  # a reflection fades and recovers within a minute or two
_FORGET_S = 600.0  # by then the satellite is elsewhere in the antenna's pattern
FEWEST_SIGNALS = 4  # so that the median outvotes one that is blocked
_MEMORY_S = 30 * 86_400.0  # of one signal in one ring, summed over satellites: about a month
_GAIN_FALL = 0.8  # temperature moves the AGC by less, and more slowly
# Without its code, a signal is squared, and so loses 2 dB for each dB of a jammer.
LOSS_PER_DB = 1.0 + SEMI_CODELESS


@dataclass(eq=False)
class UsualLevels:
    cn0_dbhz: Floats = field(default_factory=lambda: np.full((len(SIGNALS), RINGS), np.nan))
    watched_s: Floats = field(default_factory=lambda: np.zeros((len(SIGNALS), RINGS)))
    drop_db: Floats = field(default_factory=lambda: np.zeros(len(BANDS)))  # by band, as last measured
    gain_ratios: list[float] = field(default_factory=list)  # of the AGC, by RF block

    def learn(self, place: Integers, cn0_dbhz: Floats, interval_s: float) -> None:
        """A running mean for each signal and ring."""
        usual_dbhz, watched_s = self.cn0_dbhz.ravel(), self.watched_s.ravel()
        counts = np.bincount(place).astype(float)[place]
        mean_dbhz = np.bincount(place, cn0_dbhz)[place] / counts
        added_s, known_dbhz = counts * interval_s, usual_dbhz[place]
        watched_s[place] = total_s = np.minimum(watched_s[place] + added_s, _MEMORY_S)
        usual_dbhz[place] = np.where(
            np.isnan(known_dbhz), mean_dbhz, known_dbhz + (mean_dbhz - known_dbhz) * added_s / total_s
        )


def places(prefit: Prefit) -> Integers:
    """For each signal, its index into the flattened tables of `UsualLevels`."""
    result: Integers = (
        prefit.signals.signal * RINGS + (prefit.cell // (CELLS // RINGS))[prefit.signals.satellite_row]
    )
    return result


class Levels(NamedTuple):
    drop_db: Floats  # by band: the median fall of its signals below their recent level; NaN with too few
    gain_fell: bool  # in any RF block
    fading_db: Floats  # by signal slot: the largest recent departure from its own level


class LevelTracker:
    def __init__(self, usual: UsualLevels) -> None:
        self._usual = usual
        self._level_dbhz = np.full(SIGNAL_SLOTS, np.nan)
        self._seen_s, self._swing_db = np.zeros((2, SIGNAL_SLOTS))

    def update(
        self, prefit: Prefit, gain_ratios: tuple[float, ...], interval_s: float, jammed: bool
    ) -> Levels:
        """While the station is `jammed`, the levels from before are kept."""
        signals, usual = prefit.signals, self._usual
        slot, cn0_dbhz, band = signals.slot, signals.cn0_dbhz, BAND_OF_SIGNAL[signals.signal]
        loss_per_db = LOSS_PER_DB[signals.signal]
        elapsed_s = np.abs(prefit.time_s - self._seen_s[slot])
        level_dbhz = np.where(elapsed_s < _FORGET_S, self._level_dbhz[slot], np.nan)
        if jammed:  # a signal that is new has no level of its own from before
            located = prefit.has_orbit[signals.satellite_row]
            usual_dbhz = np.where(located, usual.cn0_dbhz.take(places(prefit)), np.nan)
            fresh = np.isnan(level_dbhz) & (usual.drop_db[band] > DISTURBED_DB)
            level_dbhz = np.where(fresh, usual_dbhz, level_dbhz)
        below_db = level_dbhz - cn0_dbhz
        known = np.isfinite(below_db)
        drop_db = medians((below_db / loss_per_db)[known], band[known], len(BANDS), FEWEST_SIGNALS)
        usual.drop_db = np.where(np.isnan(drop_db), usual.drop_db if jammed else 0.0, drop_db)

        # Each signal's own part follows its elevation. The part that its band shares is held while it is large.
        common_db = usual.drop_db[band] * loss_per_db
        own_db = np.where(known, below_db - common_db, 0.0)
        held = 1.0 if jammed else math.exp(-interval_s / _DISTURBED_LEVEL_S)
        kept = np.where(usual.drop_db > DISTURBED_DB, held, math.exp(-interval_s / _LEVEL_S))
        level_dbhz = cn0_dbhz + own_db * np.exp(elapsed_s / -_LEVEL_S) + common_db * kept[band]
        self._level_dbhz[slot] = np.where(known | located, level_dbhz, np.nan) if jammed else level_dbhz
        self._swing_db[slot] = np.maximum(
            np.abs(own_db), self._swing_db[slot] * np.exp(elapsed_s / -_SWING_S)
        )
        self._seen_s[slot] = prefit.time_s
        return Levels(drop_db, self._gain_fell(gain_ratios, interval_s), self._swing_db)

    def _gain_fell(self, ratios: tuple[float, ...], interval_s: float) -> bool:
        usual, fell = self._usual.gain_ratios, False
        usual.extend(ratios[len(usual) :])
        for block, ratio in enumerate(ratios):
            low = ratio < _GAIN_FALL * usual[block]
            usual[block] += gain(interval_s, _DISTURBED_LEVEL_S if low else _LEVEL_S) * (ratio - usual[block])
            fell |= low
        return fell
