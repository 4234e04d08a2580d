"""Faults and movements added to real recordings, at many onsets. Times are 95th percentiles.

Arguments choose among the parts: faults, movements, coordinates, creeps, breaks, station and fades.
"""

import math
import sys
from multiprocessing import Pool

from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.simulation.movement_trials import Motion
from stationd.simulation.range_trials import LOW_BAND_DEG, Scenario
from stationd.simulation.station_trials import events, slow_fade
from stationd.simulation.trials import measure_baseline, run_trials
from tests.support.monitoring import position_of, records_of, run

ONSETS = 20
SWAYS = [Motion(f"sway of 5 cm, {period_s} s", 150, 0.05, sway_period_s=period_s) for period_s in (7, 70)]
SLOW = [
    *(Motion(f"creep of 1 mm/s{words}", 900, 0.6, 0.001, bool(words)) for words in ("", ", vertical")),
    *(
        Motion(f"1.5 m in an outage{words}", 9000, 1.5, vertical=bool(words), outage_s=1800)
        for words in ("", ", vertical")
    ),
    SWAYS[1],
]
MOTIONS = (
    (
        "m8p-open-sky",
        0.1,
        [
            *(Motion(f"creep of 2 cm/s{words}", 130, 2.0, 0.02, bool(words)) for words in ("", ", vertical")),
            *SWAYS,
        ],
    ),
    (
        "tlse-1hz",
        0.04,
        [Motion(f"jump of 5 cm{words}", 20, 0.05, vertical=bool(words)) for words in ("", ", vertical")],
    ),
    ("tlse-1hz", 0.1, SWAYS),
    ("esbc-day", 0.1, SLOW),
    ("nya1-day", 0.1, SLOW),
)


def monitor_of(name, limit_m=0.1):
    return Monitor("test", position_of(name), MonitorSettings(), Mounting(movement_limit_m=limit_m))


def summary(values, unit="s"):
    known = sorted(each for each in values if each is not None)
    size = f" in {known[math.ceil(0.95 * len(known)) - 1]:.{2 * (unit == 'm')}f} {unit}" if known else ""
    return f"{len(known)}/{len(values)}{size}"


def faults(name):
    baseline = measure_baseline(records_of(name), monitor_of(name))
    window_s = max(20, 4 * baseline.monitored_s / baseline.epochs)
    scenarios = [
        *(Scenario(f"step of {size_m} m", window_s, step_m=size_m) for size_m in (3, 2, 1.2)),
        *(Scenario(f"ramp of {rate} cm/s", 3 * window_s, ramp_mps=rate / 100) for rate in (5, 3, 2)),
        Scenario("ramp of 5 mm/s", 150, ramp_mps=0.005),
        Scenario("30 m on four", window_s, satellites=4, step_m=30),
        Scenario("100 m on a constellation", window_s, satellites=0, step_m=100),
        Scenario("30 m on code alone", 300, step_m=30, carrier=False),
        Scenario("10 m, low", 3 * window_s, step_m=10, band_deg=LOW_BAND_DEG),
        Scenario("5 m on one signal", window_s, step_m=5, one_signal=True, band_deg=(0, 90)),
    ]
    done = list(run_trials(records_of(name), monitor_of(name), scenarios, baseline.monitored_s, ONSETS))
    lines = [name]
    for scenario in scenarios:
        trials = [each for each in done if each.scenario is scenario]
        lines.append(
            f"  {scenario.name}: excluded {summary([each.excluded_after_s for each in trials])}, "
            f"alarmed {summary([each.alarm_after_s for each in trials])}, "
            f"wrong {sum(bool(each.wrongly_excluded or each.wrong_alarms) for each in trials)}"
        )
    return "\n".join(lines)


def movements(job):
    name, limit_m, motions = job
    baseline = measure_baseline(records_of(name), monitor_of(name, limit_m))
    warm_up_s = min(baseline.monitored_s / 24, 3600)
    done = list(
        run_trials(
            records_of(name), monitor_of(name, limit_m), motions, baseline.monitored_s, ONSETS, warm_up_s
        )
    )
    lines = [
        f"{name}: sees {baseline.detectable_jump_m}, {baseline.detectable_creep_m}, {baseline.detectable_slow_creep_m}, {baseline.detectable_unwatched_m} m"
    ]
    for motion in motions:
        trials = [each for each in done if each.scenario is motion]
        lines.append(
            f"  {motion.name}: alarmed {summary([each.alarm_after_s for each in trials])}, "
            f"shown {summary([each.error_m for each in trials], 'm')}, ended {sum(each.ended for each in trials)}, wrong {sum(each.wrong_alarms for each in trials)}"
        )
    return "\n".join(lines)


def creeps(name):
    """Each is watched until an hour after its end. The last is what the status states for ten minutes."""
    stated_m = measure_baseline(records_of(name), monitor_of(name)).detectable_creep_m
    sizes = ((0.7, 1800, 5400), (1.0, 3600, 7200), (stated_m, 600, 720))
    return movements(
        (
            name,
            0.1,
            [
                Motion(f"{size_m} m in {took_s} s", window_s, size_m, size_m / took_s)
                for size_m, took_s, window_s in sizes
            ],
        )
    )


def station(name, scenarios=None, warm_up_s=None, count=ONSETS):
    baseline = measure_baseline(records_of(name), monitor_of(name))
    interval_s = baseline.monitored_s / baseline.epochs
    scenarios = scenarios or events(interval_s)
    done = list(
        run_trials(
            records_of(name),
            monitor_of(name),
            scenarios,
            baseline.monitored_s,
            count,
            warm_up_s or max(40, 20 * interval_s),
        )
    )
    lines = [f"{name}: sees a clock step of {baseline.detectable_clock_step_m} m"]
    for scenario in scenarios:
        if trials := [each for each in done if each.scenario is scenario]:
            sent = f", sent {summary([each.sent_s for each in trials])}" * ("repeater" in scenario.name)
            lines.append(
                f"  {scenario.name}: alarmed {summary([each.alarm_after_s for each in trials])}{sent}, wrong {sum(each.wrong_alarms for each in trials)}"
            )
    return "\n".join(lines)


def fades(job):
    name, hours, count = job
    return station(name, [slow_fade(f"12 dB in {hours} h, before 8 dB", hours * 3600)], 1800, count)


def coordinates(name):
    """From each third hour on, with the coordinates wrong in another direction."""
    waits_s, false = [], 0
    for turn in range(8):
        towards = (
            (math.sin(turn * math.pi / 3), math.cos(turn * math.pi / 3), 0)
            if turn < 6
            else (0, 0, 13 - 2 * turn)
        )
        start_s = turn * 10_800
        for size_m in (5, 2):
            ecef_m = Site.at(position_of(name)).displaced([size_m * each for each in towards])
            fired = run(name, ecef_m=ecef_m, from_s=start_s, until_s=start_s + 7200).fired(
                ["position_offset"]
            )
            if size_m == 5:
                waits_s.append(fired[0][0] - start_s if fired else None)
            false += size_m == 2 and bool(fired)
    return f"{name}: coordinates 5 m wrong {summary(waits_s)}; 2 m wrong, {false} alarms"


def breaks(job):
    """The antenna stands still, and outages are cut into the recording."""
    name, period_s, outage_s = job
    monitor, first, periods, false = monitor_of(name), None, set(), 0
    for record in records_of(name):
        if isinstance(record, Epoch):
            first = first or record.time
            period, into_s = divmod(record.time - first, period_s)
            if into_s > period_s - outage_s:
                continue
            periods.add(period)
        monitor.process(record)
        false += sum(
            each.firing and each.cause.kind == "antenna_moved" for each in monitor.alarms.take_changes()
        )
    return f"{name}: {len(periods) - 1} outages of {outage_s} s, {false} antenna_moved"


PARTS = {
    faults: ("esbc-day", "m8p-open-sky", "tlse-1hz", "f9p-station"),
    movements: MOTIONS,
    coordinates: ("esbc-day", "nya1-day"),
    creeps: ("esbc-day", "nya1-day"),
    breaks: [
        (name, *cut)
        for name in ("beidou-week-a", "esbc-day", "nya1-day", "kour-scintillation", "rtkbase-five-hours")
        for cut in ((1500, 160), (9000, 1800))
    ],
    station: ("tlse-1hz", "three-band-rover", "m8p-open-sky", "f9p-station", "esbc-day"),
    fades: (("beidou-week-b", 48, 3), ("esbc-day", 2, ONSETS)),
}

if __name__ == "__main__":
    with Pool(2) as pool:
        chosen = [work for work in PARTS if work.__name__ in sys.argv[1:] or not sys.argv[1:]]
        for result in [pool.apply_async(work, (job,)) for work in chosen for job in PARTS[work]]:
            print(result.get(), flush=True)
