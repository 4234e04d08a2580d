"""What this site usually receives, and what it receives now: signals by constellation and band, and their C/N0.

A loss is never learnt. The usual values stand still while it lasts, however slowly it came.
"""

from dataclasses import dataclass, field

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.gnss.signals import BAND_OF_SIGNAL, BANDS
from stationd.integrity.estimate.statistics import gain, medians
from stationd.integrity.tracking.cn0 import DISTURBED_DB, FEWEST_SIGNALS, LOSS_PER_DB, UsualLevels, places
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.site import SiteMap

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
    def __init__(self, usual: UsualReception, levels: UsualLevels, site: SiteMap) -> None:
        self._usual, self._levels, self._site = usual, levels, site
        self._counts = np.zeros(_SHAPE)  # the most since the last sample, as constellations may come in turn
        self._counted: object = None

    def count(self, measured: Measurements) -> None:
        signals = measured.prefit.signals
        if signals.slot is self._counted:  # the same object for as long as the same signals are tracked
            return
        sent = np.zeros((len(signals.starts), _SHAPE[1]))
        sent[signals.satellite_row, BAND_OF_SIGNAL[signals.signal]] = sent[:, -1] = 1.0
        counts = np.eye(_SHAPE[0])[measured.prefit.constellation].T @ sent
        self._counts, self._counted = np.maximum(self._counts, counts), signals.slot

    def sample(self, measured: Measurements, sample_s: float) -> bool:
        """Returns whether the signals are as strong as usual."""
        if measured.previous.monitored:
            self._follow_counts(measured, sample_s)
            self._follow_exclusions(measured, sample_s)
        self._counts, self._counted = np.zeros(_SHAPE), None
        return self._follow_levels(measured, sample_s)

    def _follow_counts(self, measured: Measurements, sample_s: float) -> None:
        usual, counts = self._usual, self._counts
        due = ~measured.timing.awaited | (counts[:, -1] > 0)
        satellites = usual.counts[:, -1:]
        expected = usual.counts * counts[:, -1:] / np.maximum(satellites, 1e-9)
        expected[:, -1:] = satellites
        lost = (
            (counts < _LOST_SHARE * expected)
            & (usual.counts >= _ALL_SHARE * satellites)
            & (satellites >= _FEWEST_USUAL)
        )
        lost &= (usual.counted_s > _KNOWN_S)[:, None] & (expected >= _FEWEST_USUAL - 1)
        usual.lost_since_s = usual.lost_since_s if some(usual.lost) else measured.prefit.time_s
        usual.lost[due] = lost[due]
        learnt = due & ~usual.lost.any(axis=1) & ((counts[:, -1] > 0) | (usual.counted_s > 0))
        usual.counted_s = np.minimum(usual.counted_s + learnt * sample_s, _MEMORY_S)
        usual.counts += (counts - usual.counts) * (learnt * sample_s / np.maximum(usual.counted_s, 1e-9))[
            :, None
        ]

    def _follow_levels(self, measured: Measurements, sample_s: float) -> bool:
        prefit, signals, usual = measured.prefit, measured.prefit.signals, self._usual
        place, row, band = places(prefit), signals.satellite_row, BAND_OF_SIGNAL[signals.signal]
        usual_dbhz = self._levels.cn0_dbhz.take(place) - self._site.shading_db(prefit.cell)[row]
        below_db = (usual_dbhz - signals.cn0_dbhz) / LOSS_PER_DB[signals.signal]
        rows = np.isfinite(below_db) & (prefit.elevation_deg > _LOWEST_DEG)[row]
        loss_db, counts = medians(below_db[rows], band[rows], len(BANDS))
        usual.weak_since_s = usual.weak_since_s if usual.loss_db.max() > DOUBTED_DB else prefit.time_s
        usual.loss_db += gain(sample_s, _LOSS_S) * np.where(
            counts >= FEWEST_SIGNALS, loss_db - usual.loss_db, 0.0
        )
        scatter_db, _ = medians(np.abs(below_db - loss_db[band])[rows], band[rows], len(BANDS))
        sigma_db = _MEDIAN_SIGMA * scatter_db / np.sqrt(np.maximum(counts, 1))
        usual.loss_sigma_db += gain(sample_s, _SCATTER_S) * np.where(
            counts >= FEWEST_SIGNALS, sigma_db - usual.loss_sigma_db, 0.0
        )
        sound = (usual.loss_db <= DOUBTED_DB) & (self._levels.drop_db <= DISTURBED_DB)
        rows = sound[band] & prefit.has_orbit[row] & (signals.cn0_dbhz > 0)
        self._levels.learn(place[rows], signals.cn0_dbhz[rows], sample_s)
        return bool(sound[-1])

    def _follow_exclusions(self, measured: Measurements, sample_s: float) -> None:
        exclusions, prefit = measured.previous.exclusions, measured.prefit
        row = prefit.signals.satellite_row
        own = (
            measured.clear
            & ~(exclusions.blamed[prefit.satellite] | exclusions.constellation_out[prefit.constellation])[row]
        )
        out = (exclusions.reason[prefit.satellite][row] > 0) | (
            exclusions.signal_reason[prefit.signals.slot] > 0
        )
        if some(own) and not (measured.ionosphere_unsettled or exclusions.withheld):
            share = np.count_nonzero(own & out) / np.count_nonzero(own)
            self._usual.excluded_share += gain(sample_s, _SHARE_S) * float(share - self._usual.excluded_share)
