"""Measures detection by injecting faults into a recording, each trial on its own copy of the monitor."""

import copy
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Floats
from stationd.gnss.records import Epoch, Record
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import Antenna, EpochReport, Reason, State, Status
from stationd.integrity.tracking.site import LOW_DEG

FAULT_KINDS = (
    AlarmKind.SATELLITE_FAULT,
    AlarmKind.CONSTELLATION_FAULT,
    AlarmKind.UNRESOLVED_FAULT,
    AlarmKind.POSITION_MISMATCH,
    AlarmKind.ANTENNA_MOVED,
)
_WARM_UP_S = 10.0


class AnyTrial(Protocol):
    def advance(self, twin: Monitor, clean: EpochReport) -> bool:
        """Gives its own monitor the epoch, with the fault in it. Returns whether the trial goes on."""


Trial = TypeVar("Trial", bound=AnyTrial, covariant=True)


class AnyScenario(Protocol[Trial]):
    @property
    def window_s(self) -> float:
        """How long each trial is watched."""

    def plan(self, onset: Epoch, latest: EpochReport, turn: int) -> Trial | None:
        """None when the sky does not allow it."""


@dataclass
class Baseline:
    """The recording as it is."""

    epochs: int = 0
    monitored_epochs: int = 0
    monitored_s: float = 0.0
    usable: int = 0  # satellite-epochs
    excluded: int = 0
    fault_alarms: int = 0
    # Medians of the horizontal movements that would just be seen:
    detectable_jump_m: float | None = None
    detectable_creep_m: float | None = None
    detectable_slow_creep_m: float | None = None
    detectable_unwatched_m: float | None = None
    detectable_clock_step_m: float | None = None  # likewise, of all ranges together
    low_usable: int = 0  # those of them at or below LOW_DEG
    low_excluded: int = 0


def measure_baseline(records: Iterable[Record], monitor: Monitor) -> Baseline:
    result, first = Baseline(), None
    antennas: list[Antenna] = []
    clock_limits_m: list[float | None] = []
    for record in records:
        if (report := monitor.process(record)) is None:
            continue
        changes = monitor.alarms.take_changes()
        result.fault_alarms += sum(alarm.firing and alarm.cause.kind in FAULT_KINDS for alarm in changes)
        if report.state is not State.UNMONITORED:
            first = first or report.epoch.time
            result.monitored_epochs += 1
            result.monitored_s = report.epoch.time - first
        result.epochs += first is not None
        if report.antenna and report.antenna not in antennas[-1:]:
            antennas.append(report.antenna)
        clock_limits_m += [report.figures.get("clock_limit_m")] * (result.epochs % 10 == 0)
        table = report.satellites
        usable, low = table.reason < Reason.BELOW_MASK, table.elevation_deg <= LOW_DEG
        result.usable += int(usable.sum())
        result.excluded += int(table.excluded.sum())
        result.low_usable += int((usable & low).sum())
        result.low_excluded += int((table.excluded & low).sum())
    sizes_m = [each.detectable_m() for each in antennas]
    result.detectable_jump_m = _median([each["jump"] for each in sizes_m])
    result.detectable_creep_m = _median([each["creep"] for each in sizes_m])
    result.detectable_slow_creep_m = _median([each["slow_creep"] for each in sizes_m])
    result.detectable_unwatched_m = _median([each["unwatched"] for each in sizes_m])
    result.detectable_clock_step_m = _median(clock_limits_m)
    return result


def _median(values_m: list[float | None]) -> float | None:
    known_m = [each for each in values_m if each is not None]
    return round(statistics.median(known_m), 2) if known_m else None


def run_trials(
    records: Iterable[Record],
    monitor: Monitor,
    scenarios: Sequence[AnyScenario[Trial]],
    span_s: float,
    count: int | Sequence[int],
    warm_up_s: float = _WARM_UP_S,
) -> Iterator[Trial]:
    """`count` onsets for each scenario, or a count for each, spread evenly over the `span_s` that are monitored."""
    counts = [count] * len(scenarios) if isinstance(count, int) else count
    onsets = sorted(
        (warm_up_s + (span_s - warm_up_s - scenario.window_s) * turn / counts[index], turn, index)
        for index, scenario in enumerate(scenarios)
        for turn in range(counts[index])
        if span_s > warm_up_s + scenario.window_s
    )
    running: list[tuple[Trial, Monitor]] = []
    first = latest = None
    for record in records:
        while (
            onsets and first and latest and isinstance(record, Epoch) and record.time - first >= onsets[0][0]
        ):
            _, turn, index = onsets.pop(0)
            if trial := scenarios[index].plan(record, latest, turn):
                running.append(
                    (trial, copy.deepcopy(monitor, {id(each): each for each in latest.ephemerides}))
                )
        if (report := monitor.process(record)) is None:
            for _, twin in running:
                twin.process(record)
            continue
        monitor.alarms.take_changes()
        latest = report
        if report.state is not State.UNMONITORED:
            first = first or report.epoch.time
        still_running = []
        for trial, twin in running:
            if trial.advance(twin, report):
                still_running.append((trial, twin))
            else:
                yield trial
        running = still_running
    yield from (trial for trial, _ in running)


def named(report: EpochReport, status: Status) -> set[str]:
    rows = zip(report.satellites.satellite.tolist(), report.satellites.reason.tolist(), strict=True)
    return {SATELLITE_NAMES[satellite] for satellite, reason in rows if Reason(reason).status is status}


def directions_of(report: EpochReport, epoch: Epoch) -> Floats:
    """East, north and up to the satellite of each row of the epoch, as the report saw them."""
    table = report.satellites
    elevation, azimuth = np.radians(table.elevation_deg), np.radians(table.azimuth_deg)
    directions = np.zeros((SATELLITE_SLOTS, 3))
    directions[table.satellite] = np.column_stack(
        (np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation))
    )
    return np.nan_to_num(directions[epoch.satellite])
