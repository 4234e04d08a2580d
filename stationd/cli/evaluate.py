"""`stationd evaluate`: how well faults would be caught at this station."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from stationd.cli.messages import say
from stationd.cli.options import config_option, date_option, format_option, position_option, set_option
from stationd.cli.recordings import replay_of
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.gnss.earth import Ecef
from stationd.gnss.time import GpsTime
from stationd.integrity.monitor import Monitor
from stationd.outputs.terminal import labelled, table
from stationd.simulation.movement_trials import Motion, MovementTrial
from stationd.simulation.range_trials import LOW_BAND_DEG, Scenario, Trial
from stationd.simulation.station_trials import Event, EventTrial, events, slow_fade
from stationd.simulation.trials import AnyScenario, Baseline, measure_baseline, run_trials
from stationd.sources.files import Replay

_TITLES = {
    "faults": "above 25 degrees",
    "low_faults": "at or below 25 degrees",
    "signal_faults": "on one further signal",
}
_SIZE = click.FloatRange(min=0, min_open=True)


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@config_option
@position_option
@set_option
@date_option
@click.option(
    "--trials", default=20, show_default=True, type=click.IntRange(min=1), help="Onsets for each fault."
)
@click.option(
    "--step", "steps_m", multiple=True, type=_SIZE, metavar="M", help="Try only steps of these sizes."
)
@click.option("--ramp", "ramps_mps", multiple=True, type=_SIZE, metavar="M/S", help="Try only these ramps.")
@format_option("summary", "json", "json is for programs.")
def command(
    files: tuple[Path, ...],
    config_path: Path | None,
    position: Ecef | None,
    overrides: tuple[str, ...],
    date: GpsTime | None,
    trials: int,
    steps_m: tuple[float, ...],
    ramps_mps: tuple[float, ...],
    output_format: str,
) -> None:
    """Inject faults into a healthy recording, and report what is caught: of satellites, of signals and of the station.

    \b
    Examples:
      stationd evaluate roof.ubx --config stationd.toml
      stationd evaluate day.crx.gz day.nav --step 1.5 --ramp 0.02
    """
    settings = load_settings(config_path, overrides, secrets=False)

    def monitor() -> Monitor:
        return Monitor(
            settings.station.name,
            position or settings.station.position_ecef_m,
            settings.monitor,
            settings.mounting,
        )

    def records() -> Replay:
        return replay_of(files, date, settings.receiver)

    baseline = measure_baseline(records(), monitor())
    if not baseline.monitored_epochs:
        raise InputError("no epoch of the recording can be monitored; `stationd replay` says why")
    groups = _scenarios(steps_m, ramps_mps, interval_s=baseline.monitored_s / baseline.epochs)
    scenarios = [scenario for group in groups.values() for scenario in group]
    done = list(run_trials(records(), monitor(), scenarios, baseline.monitored_s, trials))
    tables = {
        key: [_row(scenario, [trial for trial in done if trial.scenario is scenario]) for scenario in group]
        for key, group in groups.items()
    }
    station = [] if steps_m or ramps_mps else _station_rows(records(), monitor(), baseline, trials)
    if output_format == "json":
        click.echo(json.dumps({"baseline": asdict(baseline), **tables, "station_faults": station}))
    else:
        _show(baseline, tables)
        _show_station(station)


def _station_rows(records: Replay, monitor: Monitor, baseline: Baseline, count: int) -> list[dict[str, Any]]:
    """Those that take hours are tried a quarter as often. A recording that is too short for one gives no trials."""
    interval_s = baseline.monitored_s / baseline.epochs
    brief: list[Event | Motion] = [*events(interval_s)]
    long: list[Event | Motion] = [
        slow_fade("12 dB lost in 2 hours", 7200.0),
        Motion("creep of 0.7 m in 30 min", 5400.0, 0.7, 0.7 / 1800),
        Motion("creep of 1 m in an hour", 7200.0, 1.0, 1.0 / 3600),
    ]
    counts = [count] * len(brief) + [math.ceil(count / 4)] * len(long)
    scenarios: list[AnyScenario[EventTrial | MovementTrial]] = [*brief, *long]
    done = list(
        run_trials(records, monitor, scenarios, baseline.monitored_s, counts, max(40.0, 20 * interval_s))
    )
    rows = []
    for scenario in (*brief, *long):
        own = [each for each in done if each.scenario is scenario]
        alarmed_s = [each.alarm_after_s for each in own if each.alarm_after_s is not None]
        rows.append(
            {
                "fault": scenario.name,
                "trials": len(own),
                "alarmed": len(alarmed_s),
                "alarm_after_s": _percentile_95(alarmed_s),
                "wrong_alarms": sum(bool(each.wrong_alarms) for each in own),
            }
        )
    return rows


def _show_station(rows: list[dict[str, Any]]) -> None:
    if rows:
        _table([["", "", "", "", "wrong"], ["of the station", "trials", "alarmed", "in s", "alarms"]], rows)


def _show(baseline: Baseline, tables: dict[str, list[dict[str, Any]]]) -> None:
    rows = [row for group in tables.values() for row in group]
    excluded, trials = (sum(row[key] for row in rows) for key in ("excluded", "trials"))
    high_share = (baseline.excluded - baseline.low_excluded) / max(baseline.usable - baseline.low_usable, 1)
    say(
        f"{excluded} of {trials} added range faults were excluded. Without them, {baseline.monitored_epochs} of"
        f" {baseline.epochs} epochs were monitored, with {baseline.fault_alarms} false alarms."
    )
    facts = {
        "Excluded anyway": f"{high_share:.2%} of the measurements above 25 degrees, and"
        f" {baseline.low_excluded / max(baseline.low_usable, 1):.2%} below",
        "Antenna": f"A horizontal movement would be noticed from {_metres(baseline.detectable_jump_m)} at once,"
        f" {_metres(baseline.detectable_creep_m)} within 10 min, {_metres(baseline.detectable_slow_creep_m)} within"
        f" 1 h, and {_metres(baseline.detectable_unwatched_m)} during an outage",
        "Receiver's time": f"A jump would be noticed from {_metres(baseline.detectable_clock_step_m)} (300 m is a microsecond)",
    }
    click.echo("\n".join(["", *labelled(facts.items()), ""]))
    say(
        "95 % of the trials were at least as quick as the times below. The last columns count the trials in which"
        " something else was excluded, or another alarm fired. Low satellites and single signals seldom raise an alarm."
    )
    heads = ["trials", "excluded", "in s", "alarmed", "in s", "excl.", "alarms"]
    for key, group in tables.items():
        _table([[*[""] * 6, "wrong", "wrong"], [_TITLES[key], *heads]], group)


def _table(heads: list[list[str]], rows: list[dict[str, Any]]) -> None:
    cells = [["-" if value is None else str(value) for value in row.values()] for row in rows]
    click.echo("\n".join(["", *table([*heads, *cells])]))


def _metres(value_m: float | None) -> str:
    return "an unknown size" if value_m is None else f"{value_m:.2f} m"


def _scenarios(
    steps_m: tuple[float, ...], ramps_mps: tuple[float, ...], interval_s: float
) -> dict[str, list[Scenario]]:
    window_s = max(20.0, 4 * interval_s)

    def step(size_m: float) -> Scenario:
        return Scenario(f"step {size_m:g} m", window_s, step_m=size_m)

    def ramp(rate_mps: float) -> Scenario:
        return Scenario(f"ramp {rate_mps * 100:g} cm/s", 3 * window_s, ramp_mps=rate_mps)

    high = low = signal = [*map(step, steps_m), *map(ramp, ramps_mps)]
    if not high:
        high = [
            step(3.0),
            ramp(0.05),
            Scenario("30 m on four satellites", window_s, satellites=4, step_m=30.0),
            Scenario("100 m on a constellation", window_s, satellites=0, step_m=100.0),
            Scenario("30 m on code alone", 300.0, step_m=30.0, carrier=False),
            Scenario("ramp 0.5 cm/s", max(150.0, 6 * interval_s), ramp_mps=0.005),
        ]
        low, signal = [step(10.0), ramp(0.05)], [step(5.0), ramp(0.05)]
    return {
        "faults": high,
        "low_faults": [replace(each, band_deg=LOW_BAND_DEG) for each in low],
        "signal_faults": [replace(each, one_signal=True, band_deg=(0.0, 90.0)) for each in signal],
    }


def _row(scenario: Scenario, trials: list[Trial]) -> dict[str, Any]:
    excluded_s = [trial.excluded_after_s for trial in trials if trial.excluded_after_s is not None]
    alarmed_s = [trial.alarm_after_s for trial in trials if trial.alarm_after_s is not None]
    return {
        "fault": scenario.name,
        "trials": len(trials),
        "excluded": len(excluded_s),
        "excluded_after_s": _percentile_95(excluded_s),
        "alarmed": len(alarmed_s),
        "alarm_after_s": _percentile_95(alarmed_s),
        "wrong_exclusions": sum(bool(trial.wrongly_excluded) for trial in trials),
        "wrong_alarms": sum(bool(trial.wrong_alarms) for trial in trials),
    }


def _percentile_95(values: list[float]) -> float | None:
    return round(sorted(values)[math.ceil(0.95 * len(values)) - 1], 1) if values else None
