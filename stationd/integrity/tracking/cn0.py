"""C/N0: each signal's recent level, how much it fades, and what a whole band has lost."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.signals import BANDS, SEMI_CODELESS, SIGNAL_SLOTS, SIGNALS
from stationd.gnss.sky_cells import RINGS
from stationd.integrity.estimate.averages import gain, medians_by_group
from stationd.integrity.model.prefit import Prefit

DISTURBED_DB = 3.0  # half the power, on most of the sky: more than weather or geometry takes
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

    def learn(self, signal_ring: Integers, cn0_dbhz: Floats, interval_s: float) -> None:
        """A running mean for each signal and ring."""
        usual_dbhz, watched_s = self.cn0_dbhz.ravel(), self.watched_s.ravel()
        counts = np.bincount(signal_ring).astype(float)[signal_ring]
        mean_dbhz = np.bincount(signal_ring, cn0_dbhz)[signal_ring] / counts
        added_s, known_dbhz = counts * interval_s, usual_dbhz[signal_ring]
        watched_s[signal_ring] = total_s = np.minimum(watched_s[signal_ring] + added_s, _MEMORY_S)
        usual_dbhz[signal_ring] = np.where(
            np.isnan(known_dbhz), mean_dbhz, known_dbhz + (mean_dbhz - known_dbhz) * added_s / total_s
        )


class Levels(NamedTuple):
    # By band, if it has enough signals: their median fall below their recent level.
    drop_db: dict[int, float]
    gain_fell: bool  # in any RF block
    fading_db: Floats  # by signal slot: the largest recent departure from its own level


class LevelTracker:
    def __init__(self, usual: UsualLevels) -> None:
        self._usual = usual
        self._level_dbhz = np.full(SIGNAL_SLOTS, np.nan)
        self._seen_s, self._swing_db = np.zeros((2, SIGNAL_SLOTS))

    def update(
        self,
        prefit: Prefit,
        usual_dbhz: Floats,
        gain_ratios: tuple[float, ...],
        interval_s: float,
        jammed: bool,
    ) -> Levels:
        """While the station is `jammed`, the levels from before are kept."""
        signals, usual = prefit.signals, self._usual
        slot, cn0_dbhz, band = signals.slot, signals.cn0_dbhz, signals.band
        loss_per_db = LOSS_PER_DB[signals.signal]
        elapsed_s, level_dbhz = np.abs(prefit.time_s - self._seen_s[slot]), self._level_dbhz[slot]
        level_dbhz[elapsed_s >= _FORGET_S] = np.nan
        if jammed:  # a signal that is new has no level of its own from before
            located = prefit.has_orbit[signals.satellite_row]
            fresh = np.isnan(level_dbhz) & located & (usual.drop_db[band] > DISTURBED_DB)
            level_dbhz[fresh] = usual_dbhz[fresh]
        below_db = level_dbhz - cn0_dbhz
        drop_db, unknown = medians_by_group(below_db / loss_per_db, band, FEWEST_SIGNALS), np.isnan(below_db)
        drops_db = [
            drop_db.get(index, each if jammed else 0.0) for index, each in enumerate(usual.drop_db.tolist())
        ]
        usual.drop_db = np.array(drops_db)

        # Each signal's own part follows its elevation. The part that its band shares is held while it is large.
        common_db = usual.drop_db[band] * loss_per_db
        own_db = below_db - common_db
        own_db[unknown] = 0.0
        held = 1.0 if jammed else math.exp(-interval_s / _DISTURBED_LEVEL_S)
        kept = math.exp(-interval_s / _LEVEL_S)
        common_db *= np.array([held if each > DISTURBED_DB else kept for each in drops_db])[band]
        level_dbhz = cn0_dbhz + own_db * np.exp(elapsed_s / -_LEVEL_S) + common_db
        if jammed:
            level_dbhz[unknown & ~located] = np.nan
        swing_db = np.maximum(np.abs(own_db), self._swing_db[slot] * np.exp(elapsed_s / -_SWING_S))
        self._level_dbhz[slot], self._swing_db[slot], self._seen_s[slot] = level_dbhz, swing_db, prefit.time_s
        return Levels(drop_db, self._gain_fell(gain_ratios, interval_s), self._swing_db)

    def _gain_fell(self, ratios: tuple[float, ...], interval_s: float) -> bool:
        usual, fell = self._usual.gain_ratios, False
        usual.extend(ratios[len(usual) :])
        for block, ratio in enumerate(ratios):
            low = ratio < _GAIN_FALL * usual[block]
            usual[block] += gain(interval_s, _DISTURBED_LEVEL_S if low else _LEVEL_S) * (ratio - usual[block])
            fell |= low
        return fell
