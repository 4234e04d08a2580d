"""Trials of faults in the ranges: of satellites, of a constellation, or of one signal."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_NAMES, constellation_of
from stationd.gnss.signals import SIGNALS
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import EpochReport, Reason, Status
from stationd.integrity.tracking.site import LOW_DEG
from stationd.simulation.faults import RangeFault, inject
from stationd.simulation.trials import FAULT_KINDS, named

HIGH_BAND_DEG, LOW_BAND_DEG = (LOW_DEG, 90.0), (0.0, LOW_DEG)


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

    def plan(self, onset: Epoch, latest: EpochReport, turn: int) -> "Trial | None":
        return _plan(self, onset, latest, turn)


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

    def advance(self, twin: Monitor, clean: EpochReport) -> bool:
        elapsed_s = max(clean.epoch.time - self.onset.time, 0.0)
        report = twin.process(inject(clean.epoch, elapsed_s, [self.fault]))
        assert report is not None
        if self.targets & _in_use(report):
            self.excluded_after_s = None
        elif self.excluded_after_s is None:
            self.excluded_after_s = elapsed_s
        others = {
            name
            for name in named(report, Status.EXCLUDED)
            if self.fault.signal or not name.startswith(self.fault.satellites)
        }
        self.wrongly_excluded |= others - named(clean, Status.EXCLUDED)
        expected = AlarmKind.SATELLITE_FAULT if self.scenario.satellites else AlarmKind.CONSTELLATION_FAULT
        for alarm in twin.alarms.take_changes():
            if alarm.firing and alarm.cause.kind in FAULT_KINDS:
                if alarm.cause.kind is expected and alarm.cause.satellite in (None, *self.targets):
                    self.alarm_after_s = elapsed_s if self.alarm_after_s is None else self.alarm_after_s
                elif all(alarm.cause != other.cause for other in clean.open_alarms):
                    self.wrong_alarms += 1
        return elapsed_s < self.scenario.window_s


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
