"""The last hour of measurements, so that an alarm's evidence can begin before the alarm."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.gnss.arrays import Floats
from stationd.gnss.satellites import SATELLITE_SLOTS, Constellation
from stationd.integrity.comparison import SharedRange
from stationd.integrity.report import EpochReport, Exceedance, SatelliteTable, SignalTable
from stationd.outputs.history.points import AXES, rounded, station_point
from stationd.storage.database import Document

# Seconds between samples, and how many: two minutes in full, eight more at 5 s, and the rest of the hour.
_TIERS = ((0.0, 120), (4.9, 96), (29.9, 100))
_LEAD_S = 600.0  # the slowest alarms take minutes to confirm
_LEAST_LEAD = 20  # samples, also if time has jumped between them
_LONGEST_INTERVAL_S = 65.0  # a longer one is a gap, in which nothing was sent
_NONE: Mapping[int, SharedRange] = {}


class Sample(NamedTuple):
    figures: Document  # of the station as a whole, with `time_s`
    interval_s: float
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
        self._tiers: list[deque[Sample]] = [deque(maxlen=size) for _, size in _TIERS]
        self._carrier_m = np.zeros(SATELLITE_SLOTS)

    def follow(self, report: EpochReport) -> None:
        """Every epoch passes here, sampled or not."""
        self._carrier_m[report.satellites.satellite] += report.satellites.carrier_change_m

    def take(self, report: EpochReport, further: Document) -> Sample:
        figures, newest = _figures(report) | further, self._tiers[0]
        elapsed_s = figures["time_s"] - newest[-1].time_s if newest else 0.0
        sample = Sample(
            figures,
            elapsed_s if 0 < elapsed_s <= _LONGEST_INTERVAL_S else 0.0,
            report.satellites,
            report.signals,
            self._carrier_m[report.satellites.satellite],
            report.awaited,
            report.exceedances,
            _at_neighbour(report),
        )
        self._keep(sample)
        return sample

    def all(self) -> list[Sample]:
        """Oldest first."""
        return [sample for tier in reversed(self._tiers) for sample in tier]

    def lead(self) -> list[Sample]:
        samples = self.all()
        earlier = [
            each for each in samples[:-_LEAST_LEAD] if abs(samples[-1].time_s - each.time_s) <= _LEAD_S
        ]
        return earlier + samples[-_LEAST_LEAD:]

    def _keep(self, sample: Sample) -> None:
        """What falls out of one tier goes on to the next, if that is due for one."""
        for tier, (step_s, size) in zip(self._tiers, _TIERS, strict=True):
            if tier and abs(sample.time_s - tier[-1].time_s) < step_s:
                return
            oldest = tier[0] if len(tier) == size else None
            tier.append(sample)
            if oldest is None:
                return
            sample = oldest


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
