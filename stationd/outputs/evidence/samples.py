"""The last hour of measurements, so that an alarm's evidence can begin before the alarm."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.gnss.arrays import Floats
from stationd.gnss.interval import EpochInterval
from stationd.gnss.satellites import SATELLITE_SLOTS, Constellation
from stationd.integrity.comparison import SharedRange
from stationd.integrity.report import EpochReport, Exceedance, SatelliteTable, SignalTable
from stationd.outputs.history.points import AXES, rounded, station_point
from stationd.outputs.series import BinnedSeries, later
from stationd.storage.database import Document

# How many samples, and the seconds between them: two minutes in full, eight more, and the rest of the hour.
_TIERS = ((120, 0.001), (96, 5.0), (100, 30.0))
_LEAD_S = 600.0  # the slowest alarms take minutes to confirm
_LEAST_LEAD = 20  # samples, also if time has jumped between them
_NONE: Mapping[int, SharedRange] = {}


class Sample(NamedTuple):
    figures: Document  # of the station as a whole, with `time_s`
    interval_s: float  # since the one before; 0 after an outage, in which nothing was sent
    satellites: SatelliteTable
    signals: SignalTable
    carrier_m: Floats  # for each satellite: the sum of its carrier's changes
    awaited: tuple[Constellation, ...]
    exceedances: dict[Cause, Exceedance]
    neighbour: Mapping[int, SharedRange]  # by satellite, as last compared

    @property
    def time_s(self) -> float:
        return float(self.figures["time_s"])


class Samples:
    def __init__(self) -> None:
        self._tiers = [BinnedSeries[Sample](size, step_s, later) for size, step_s in _TIERS]
        self._interval = EpochInterval()
        self._carrier_m = np.zeros(SATELLITE_SLOTS)

    def follow(self, report: EpochReport) -> None:
        """Every epoch passes here, sampled or not."""
        self._carrier_m[report.satellites.satellite] += report.satellites.carrier_change_m

    def take(self, report: EpochReport, further: Document) -> Sample:
        figures = _figures(report) | further
        self._interval.advance(figures["time_s"])
        sample = Sample(
            figures,
            0.0 if self._interval.after_outage else self._interval.step_s,
            report.satellites,
            report.signals,
            self._carrier_m[report.satellites.satellite],
            report.awaited,
            report.exceedances,
            _at_neighbour(report),
        )
        oldest: Sample | None = sample
        for tier in self._tiers:  # what falls out of one goes on to the next
            oldest = oldest and tier.add(oldest.time_s, oldest)
        return sample

    def all(self) -> list[Sample]:
        """Oldest first."""
        return [sample for tier in reversed(self._tiers) for sample in tier.points]

    def lead(self) -> list[Sample]:
        samples = self.all()
        earlier = [
            each for each in samples[:-_LEAST_LEAD] if abs(samples[-1].time_s - each.time_s) <= _LEAD_S
        ]
        return earlier + samples[-_LEAST_LEAD:]


def _at_neighbour(report: EpochReport) -> Mapping[int, SharedRange]:
    neighbour = report.neighbour
    return (
        neighbour.skies[-1].ranges if neighbour and neighbour.is_fresh(report.epoch.time.seconds) else _NONE
    )


def _figures(report: EpochReport) -> Document:
    moved_m = report.antenna.displacement_enu_m.tolist() if report.antenna else (None, None, None)
    figures = {
        **report.figures,
        **{f"moved_{axis}_m": part for axis, part in zip(AXES, moved_m, strict=True)},
        "gain_ratio": next(iter(report.receiver.gain_ratios), None),
    }
    return station_point(report) | {name: rounded(value) for name, value in figures.items()}
