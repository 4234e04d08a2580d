"""The points of the station's own charts: an epoch's figures, the headline numbers, and the time that it stands for."""

import numpy as np

from stationd.gnss.interval import EpochInterval
from stationd.gnss.satellites import CONSTELLATIONS, SLOTS_PER_CONSTELLATION
from stationd.gnss.signals import BAND_OF_SIGNAL, BANDS
from stationd.integrity.report import EpochReport, Reason
from stationd.outputs.history.points import OncePerSecond, rounded, station_point, worse
from stationd.storage.database import Document

USED_FIELDS = tuple(f"used_{each.title.lower()}" for each in CONSTELLATIONS)
LOSS_FIELDS = tuple(f"loss_{band[:2].lower()}_db" for band in BANDS)


class HistorySampler:
    def __init__(self) -> None:
        self._rate_limit = OncePerSecond()
        self._interval = EpochInterval()
        self._watched_s = self._available_s = 0.0  # since the last point

    def point(self, report: EpochReport) -> Document | None:
        """Takes every epoch, and gives a point when one is due."""
        self._interval.advance(report.epoch.time.seconds)
        self._watched_s += self._interval.covered_s
        self._available_s += self._interval.covered_s * report.state.sound
        if not self._rate_limit.is_due(report):
            return None
        times = {
            "since_s": rounded(report.utc.timestamp() - self._watched_s),
            "watched_s": rounded(self._watched_s),
            "available_s": rounded(self._available_s),
        }
        self._watched_s = self._available_s = 0.0
        return station_point(report) | _headlines(report) | times


def merged(first: Document, second: Document) -> Document:
    """The worse of two points, standing for the time of both. Those of earlier releases state no time."""
    sums = {key: round(first.get(key, 0.0) + second.get(key, 0.0), 3) for key in ("watched_s", "available_s")}
    return worse(first, second) | sums | {"since_s": min(since_s(first), since_s(second))}


def since_s(point: Document) -> float:
    """When the time that it stands for began."""
    return float(point.get("since_s") or point["time_s"])


def _headlines(report: EpochReport) -> Document:
    """What the station does not have is left out, as each point is stored."""
    table, antenna = report.satellites, report.antenna
    used = table.satellite[table.reason == Reason.CONSISTENT.value] // SLOTS_PER_CONSTELLATION
    figures = {
        **{
            name: count for name, count in zip(USED_FIELDS, np.bincount(used).tolist(), strict=False) if count
        },
        **{
            LOSS_FIELDS[band]: rounded(report.figures.get(f"loss_{band}_db"))
            for band in set(BAND_OF_SIGNAL[report.signals.signal].tolist())
        },
        "moved_m": antenna and (rounded(antenna.displacement.length_m) if antenna.displacement else 0.0),
    }
    return {name: value for name, value in figures.items() if value is not None}
