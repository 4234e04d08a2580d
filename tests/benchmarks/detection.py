"""Faults and movements added to real recordings, at many onsets. Times are 95th percentiles."""

import math
from multiprocessing import Pool

from stationd.gnss.geodesy import Site
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.simulation.movement_trials import Motion
from stationd.simulation.range_trials import LOW_BAND_DEG, Scenario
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
        f"{name}: sees {baseline.detectable_jump_m}, {baseline.detectable_creep_m}, {baseline.detectable_unwatched_m} m"
    ]
    for motion in motions:
        trials = [each for each in done if each.scenario is motion]
        lines.append(
            f"  {motion.name}: alarmed {summary([each.alarm_after_s for each in trials])}, "
            f"shown {summary([each.error_m for each in trials], 'm')}, wrong {sum(each.wrong_alarms for each in trials)}"
        )
    return "\n".join(lines)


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


if __name__ == "__main__":
    with Pool(2) as pool:
        for work, jobs in (
            (faults, ("m8p-open-sky", "tlse-1hz", "f9p-station", "esbc-day")),
            (movements, MOTIONS),
            (coordinates, ("esbc-day", "nya1-day")),
        ):
            for text in pool.imap(work, jobs):
                print(text, flush=True)
