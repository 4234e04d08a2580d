"""What this site usually receives, and what it receives now: signals by constellation and band, and their C/N0.

A loss is never learnt. The usual values stand still while it lasts, however slowly it came.
"""

from dataclasses import dataclass, field

import numpy as np

from stationd.gnss.arrays import Flags, Floats, count_true, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.gnss.signals import BANDS
from stationd.integrity.estimate.averages import gain, medians, medians_by_group
from stationd.integrity.tracking.cn0 import DISTURBED_DB, FEWEST_SIGNALS, LOSS_PER_DB, UsualLevels
from stationd.integrity.tracking.measurements import Measurements

DOUBTED_DB = 2.0  # rain, and the satellites' own powers, move a band's median by less
_LOSS_S = 60.0  # longer than a fade
_SCATTER_S = 1800.0
_MEDIAN_SIGMA = 1.86  # of the median of n values, in their median deviation over the root of n
_LOWEST_DEG = 15.0  # lower signals are the first to be lost, and would then hide the loss
_LOST_SHARE = 0.25  # of the usual count
_FEWEST_USUAL = 4.0  # satellites; the count of a smaller constellation falls to zero by itself
_ALL_SHARE = 0.75  # of a constellation's satellites; a band that fewer send comes and goes with them
_KNOWN_S = 20.0
_MEMORY_S = 7 * 86_400.0  # BeiDou's tracks repeat after a week
_SHARE_S = 600.0  # of the share of ranges that is excluded; longer than one reflection
_SHAPE = (len(CONSTELLATIONS), len(BANDS) + 1)  # a column for each band, and one for the satellites
_MEMBERSHIP = np.eye(len(CONSTELLATIONS))


@dataclass(eq=False)
class UsualReception:
    counts: Floats = field(default_factory=lambda: np.zeros(_SHAPE))  # of satellites, as a mean
    counted_s: Floats = field(default_factory=lambda: np.zeros(len(CONSTELLATIONS)))
    lost: Flags = field(default_factory=lambda: np.zeros(_SHAPE, dtype=bool))
    lost_since_s: float = 0.0  # GNSS time
    loss_db: Floats = field(default_factory=lambda: np.zeros(len(BANDS)))
    # By the scatter among its signals.
    loss_sigma_db: Floats = field(default_factory=lambda: np.zeros(len(BANDS)))
    weak_since_s: float = 0.0  # likewise
    excluded_share: float = 0.0  # of the ranges that could be checked, for local causes
    accepted_share: float = 0.0  # by the operator

    def forget_counts(self) -> None:
        self.counts[:], self.counted_s[:], self.lost[:] = 0.0, 0.0, False


class ReceptionTracker:
    def __init__(self, usual: UsualReception, levels: UsualLevels) -> None:
        self._usual, self._levels = usual, levels
        self._counts = np.zeros(_SHAPE)  # the most since the last sample, as constellations may come in turn
        self._counted = b"", self._counts  # the latest signals, and their counts

    def count(self, measured: Measurements) -> None:
        prefit, signals = measured.prefit, measured.prefit.signals
        if (slots := signals.slot.tobytes()) != self._counted[0]:
            sent = np.zeros((len(prefit.satellite), _SHAPE[1]))
            sent[signals.satellite_row, signals.band] = sent[:, -1] = 1.0
            self._counted = slots, _MEMBERSHIP.take(prefit.constellation, axis=1).dot(sent)
        self._counts = np.maximum(self._counts, self._counted[1])

    def sample(self, measured: Measurements, sample_s: float) -> bool:
        """Returns whether the signals are as strong as usual."""
        if measured.previous.monitored:
            self._follow_counts(measured, sample_s)
            self._follow_exclusions(measured, sample_s)
        self._counts = np.zeros(_SHAPE)
        return self._follow_levels(measured, sample_s)

    def _follow_counts(self, measured: Measurements, sample_s: float) -> None:
        usual = self._usual
        usual.lost_since_s = usual.lost_since_s if some(usual.lost) else measured.prefit.time_s
        rows = zip(self._counts.tolist(), usual.counts.tolist(), usual.counted_s.tolist(), strict=True)
        lost, weights = usual.lost.tolist(), [0.0] * len(CONSTELLATIONS)
        for group, (counts, means, counted_s) in enumerate(rows):
            if not counts[-1] and (not counted_s or measured.timing.awaited[group]):
                continue
            lost[group] = _lost(counts, means) if counted_s > _KNOWN_S else [False] * len(counts)
            if not any(lost[group]):
                usual.counted_s[group] = counted_s = min(counted_s + sample_s, _MEMORY_S)
                weights[group] = sample_s / counted_s
        usual.lost[:] = lost
        usual.counts += (self._counts - usual.counts) * np.array(weights)[:, None]

    def _follow_levels(self, measured: Measurements, sample_s: float) -> bool:
        prefit, signals, usual = measured.prefit, measured.prefit.signals, self._usual
        row, band = signals.satellite_row, signals.band
        below_db = (measured.signal_usual_dbhz - signals.cn0_dbhz) / LOSS_PER_DB[signals.signal]
        rows = np.isfinite(below_db) & (prefit.elevation_deg > _LOWEST_DEG)[row]
        below_db, bands = below_db[rows], band[rows]
        loss_db, counts = medians(below_db, bands, len(BANDS), FEWEST_SIGNALS), np.bincount(bands).tolist()
        usual.weak_since_s = usual.weak_since_s if max(usual.loss_db.tolist()) > DOUBTED_DB else prefit.time_s
        for index, scatter_db in medians_by_group(np.abs(below_db - loss_db[bands]), bands).items():
            sigma_db = _MEDIAN_SIGMA * scatter_db / counts[index] ** 0.5
            usual.loss_db[index] += gain(sample_s, _LOSS_S) * (loss_db[index] - usual.loss_db[index])
            usual.loss_sigma_db[index] += gain(sample_s, _SCATTER_S) * (sigma_db - usual.loss_sigma_db[index])
        sound = (usual.loss_db <= DOUBTED_DB) & (self._levels.drop_db <= DISTURBED_DB)
        rows = sound[band] & prefit.has_orbit[row] & (signals.cn0_dbhz > 0.0)
        self._levels.learn(signals.signal_ring[rows], signals.cn0_dbhz[rows], sample_s)
        return bool(sound[-1])

    def _follow_exclusions(self, measured: Measurements, sample_s: float) -> None:
        exclusions, prefit, share = measured.previous.exclusions, measured.prefit, 0.0
        if measured.ionosphere_unsettled or exclusions.withheld or not some(measured.quality.clear):
            return
        if exclusions.ranges_out:
            row = prefit.signals.satellite_row
            others = exclusions.blamed[prefit.satellite] | exclusions.constellation_out[prefit.constellation]
            own = measured.quality.clear & ~others[row]
            if not some(own):
                return
            out = np.logical_or(measured.excluded_for[row], exclusions.signal_reason[prefit.signals.slot])
            share = count_true(own & out) / count_true(own)
        self._usual.excluded_share += gain(sample_s, _SHARE_S) * (share - self._usual.excluded_share)


def _lost(counts: list[float], means: list[float]) -> list[bool]:
    """Of one constellation: each band, for the satellites that it has now; and then the satellites themselves."""
    tracked, usual = counts[-1], means[-1]
    if usual < _FEWEST_USUAL:
        return [False] * len(counts)
    bands = [
        mean >= _ALL_SHARE * usual
        and (expected := mean * tracked / usual) >= _FEWEST_USUAL - 1
        and count < _LOST_SHARE * expected
        for count, mean in zip(counts[:-1], means[:-1], strict=True)
    ]
    return [*bands, tracked < _LOST_SHARE * usual]
