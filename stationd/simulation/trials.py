"""Measures detection by injecting faults into a recording, each trial on its own copy of the monitor."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.records import Epoch, Record
from stationd.gnss.satellites import SATELLITE_NAMES, constellation_of
from stationd.gnss.signals import SIGNALS
from stationd.integrity.decide.blame import LOW_DEG
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import EpochReport, Reason, State, Status
from stationd.simulation.faults import RangeFault, inject

HIGH_BAND_DEG, LOW_BAND_DEG = (LOW_DEG, 90.0), (0.0, LOW_DEG)
FAULT_KINDS = (
    AlarmKind.SATELLITE_FAULT,
    AlarmKind.CONSTELLATION_FAULT,
    AlarmKind.UNRESOLVED_FAULT,
    AlarmKind.POSITION_MISMATCH,
    AlarmKind.ANTENNA_MOVED,
)
_WARM_UP_S = 10.0


@dataclass(frozen=True)
class Scenario:
    name: str
    window_s: float  # how long each trial is watched
    satellites: int = 1  # 0: a whole constellation
    step_m: float = 0.0
    ramp_mps: float = 0.0
    carrier: bool = True
    one_signal: bool = False  # on one further signal, while the others stay sound
    band_deg: tuple[float, float] = HIGH_BAND_DEG


@dataclass
class Trial:
    scenario: Scenario
    onset: Epoch
    targets: set[str]
    fault: RangeFault
    excluded_after_s: float | None = None  # all targets, from then to the trial's end
    alarm_after_s: float | None = None
    wrongly_excluded: set[str] = field(default_factory=set)  # and not so in the clean run
    wrong_alarms: int = 0


@dataclass
class Baseline:
    """The recording as it is."""

    epochs: int = 0
    monitored_epochs: int = 0
    monitored_s: float = 0.0
    usable: int = 0  # satellite-epochs
    excluded: int = 0
    fault_alarms: int = 0
    low_usable: int = 0  # those of them at or below LOW_DEG
    low_excluded: int = 0


def measure_baseline(records: Iterable[Record], monitor: Monitor) -> Baseline:
    result, first = Baseline(), None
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
        table = report.satellites
        usable, low = table.reason < Reason.BELOW_MASK, table.elevation_deg <= LOW_DEG
        result.usable += int(usable.sum())
        result.excluded += int(table.excluded.sum())
        result.low_usable += int((usable & low).sum())
        result.low_excluded += int((table.excluded & low).sum())
    return result


def run_trials(
    records: Iterable[Record], monitor: Monitor, scenarios: list[Scenario], span_s: float, count: int
) -> Iterator[Trial]:
    """`count` onsets for each scenario, spread evenly over the `span_s` that are monitored."""
    onsets = sorted(
        (_WARM_UP_S + (span_s - _WARM_UP_S - scenario.window_s) * turn / count, turn, index)
        for index, scenario in enumerate(scenarios)
        for turn in range(count)
        if span_s > _WARM_UP_S + scenario.window_s
    )
    running: list[tuple[Trial, Monitor]] = []
    first = latest = None
    for record in records:
        while (
            onsets and first and latest and isinstance(record, Epoch) and record.time - first >= onsets[0][0]
        ):
            _, turn, index = onsets.pop(0)
            if trial := _plan(scenarios[index], record, latest, turn):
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
            if _advance(trial, twin, report):
                still_running.append((trial, twin))
            else:
                yield trial
        running = still_running
    yield from (trial for trial, _ in running)


def named(report: EpochReport, status: Status) -> set[str]:
    rows = zip(report.satellites.satellite.tolist(), report.satellites.reason.tolist(), strict=True)
    return {SATELLITE_NAMES[satellite] for satellite, reason in rows if Reason(reason).status is status}


def _plan(scenario: Scenario, onset: Epoch, latest: EpochReport, turn: int) -> Trial | None:
    table = latest.satellites
    used = table.reason == Reason.CONSISTENT
    lowest_deg, highest_deg = scenario.band_deg
    in_band = table.satellite[
        used & (table.elevation_deg > lowest_deg) & (table.elevation_deg <= highest_deg)
    ].tolist()
    if scenario.one_signal:
        return _plan_signal(scenario, onset, latest, in_band, turn)
    if scenario.satellites:
        if len(in_band) < scenario.satellites:
            return None
        stride = len(in_band) // scenario.satellites
        names = tuple(
            SATELLITE_NAMES[in_band[(turn + stride * each) % len(in_band)]]
            for each in range(scenario.satellites)
        )
    else:
        letters = [constellation_of(satellite).letter for satellite in table.satellite[used].tolist()]
        large = sorted({letter for letter in letters if letters.count(letter) >= 3})
        if len(large) < 2:
            return None
        names = (large[turn % len(large)],)
    targets = {name for name in named(latest, Status.USED) if name.startswith(names)}
    fault = RangeFault(
        names, 0.0, step_m=scenario.step_m, ramp_mps=scenario.ramp_mps, carrier=scenario.carrier
    )
    return Trial(scenario, onset, targets, fault)


def _plan_signal(
    scenario: Scenario, onset: Epoch, latest: EpochReport, satellites: list[int], turn: int
) -> Trial | None:
    """The turns go through the kinds of signal first, and then through the satellites that send each."""
    table, senders = latest.signals, defaultdict(list)
    sent = [
        row
        for row in (table.reason == Reason.CONSISTENT).nonzero()[0].tolist()
        if table.satellite[row] in satellites
    ]
    for before, row in pairwise(sent):
        if table.satellite[before] == table.satellite[row]:
            senders[int(table.signal[row])].append(SATELLITE_NAMES[table.satellite[row]])
    if not senders:
        return None
    signal = sorted(senders)[turn % len(senders)]
    name, code = senders[signal][turn // len(senders) % len(senders[signal])], SIGNALS[signal].code
    fault = RangeFault((name,), 0.0, step_m=scenario.step_m, ramp_mps=scenario.ramp_mps, signal=code)
    return Trial(scenario, onset, {f"{name}/{code}"}, fault)


def _in_use(report: EpochReport) -> set[str]:
    """Satellites as G07, and their signals as G07/2W."""
    table = report.signals
    rows = zip(table.satellite.tolist(), table.signal.tolist(), table.reason.tolist(), strict=True)
    signals = {
        f"{SATELLITE_NAMES[satellite]}/{SIGNALS[signal].code}"
        for satellite, signal, reason in rows
        if not reason
    }
    return signals | named(report, Status.USED)


def _advance(trial: Trial, twin: Monitor, clean: EpochReport) -> bool:
    """Whether the trial goes on."""
    elapsed_s = max(clean.epoch.time - trial.onset.time, 0.0)
    report = twin.process(inject(clean.epoch, elapsed_s, [trial.fault]))
    assert report is not None
    if trial.targets & _in_use(report):
        trial.excluded_after_s = None
    elif trial.excluded_after_s is None:
        trial.excluded_after_s = elapsed_s
    others = {
        name
        for name in named(report, Status.EXCLUDED)
        if trial.fault.signal or not name.startswith(trial.fault.satellites)
    }
    trial.wrongly_excluded |= others - named(clean, Status.EXCLUDED)
    expected = AlarmKind.SATELLITE_FAULT if trial.scenario.satellites else AlarmKind.CONSTELLATION_FAULT
    for alarm in twin.alarms.take_changes():
        if alarm.firing and alarm.cause.kind in FAULT_KINDS:
            if alarm.cause.kind is expected and alarm.cause.satellite in (None, *trial.targets):
                trial.alarm_after_s = elapsed_s if trial.alarm_after_s is None else trial.alarm_after_s
            elif all(alarm.cause != other.cause for other in clean.open_alarms):
                trial.wrong_alarms += 1
    return elapsed_s < trial.scenario.window_s
