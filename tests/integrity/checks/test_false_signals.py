"""A pulled clock, a repeater, one constellation that points elsewhere, and a wrong upload."""

import math
from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.simulation.faults import RangeFault
from stationd.simulation.surroundings import ClockPull, Movement, Repeater
from stationd.simulation.trials import directions_of
from tests.support.monitoring import SKY, befallen, restarted, run

ALL = tuple("GREC")


@pytest.mark.parametrize(
    ("pull", "words"),
    [
        (ClockPull(20, 1e-6), "+1000 ns"),
        (ClockPull(20, -1e-7), "-100 ns"),
        (ClockPull(20, rate=1e-6 / 60), "+1.0 microseconds a minute"),
    ],
)
def test_a_pull_on_the_clock_is_a_warning_and_corrections_go_on(pull, words):
    result = run(SKY, alter=befallen(pull), until_s=45)
    ((_, alarm),) = result.alarms
    assert alarm.cause.kind == "clock_jump" and words in alarm.summary
    assert all(report.state == "ok" for _, report in result.reports)


def test_a_step_of_the_codes_alone_is_one_too():
    assert run(SKY, [RangeFault(ALL, 20, step_m=300, carrier=False)], until_s=25).story() == ["+clock_jump"]


@pytest.mark.parametrize(
    "clock_m",
    [
        lambda at_s: 15.0 * (at_s // 20),  # steering
        lambda at_s: 0.1 * at_s**2,  # warming, by 0.2 m/s each second
        lambda at_s: 2.5 * max(at_s - 30, 0),  # a crystal's own jump of frequency
        lambda at_s: 12 * math.sin(at_s**2) + 40 * (at_s > 50),  # a poor oscillator hides small steps
    ],
)
def test_what_an_oscillator_or_its_steering_does_is_quiet(clock_m):
    def alter(epoch, at_s, _):
        return replace(epoch, code_m=epoch.code_m + clock_m(at_s), carrier_m=epoch.carrier_m + clock_m(at_s))

    assert run(SKY, alter=alter, until_s=70).alarms == []


@pytest.mark.parametrize("carrier", [True, False])
def test_a_reset_by_a_whole_millisecond_is_quiet(carrier):
    def reset(epoch, at_s, _):
        step_m = 1e-3 * SPEED_OF_LIGHT_MPS * (at_s >= 20)
        return replace(
            epoch,
            time=epoch.time + 1e-3 * (at_s >= 20),
            code_m=epoch.code_m + step_m,
            carrier_m=epoch.carrier_m + step_m * carrier,
        )

    assert run(SKY, alter=reset, until_s=40).alarms == []


@pytest.mark.parametrize("enu_m", [(20, 0, 0), (0, -14, 5), (0, 0, 20)])
def test_a_repeater_reaches_no_rover_and_its_end_frees_them(enu_m):
    result = run(SKY, alter=befallen(Repeater(60, 120, enu_m)), until_s=200)
    withheld = [at_s for at_s, report in result.reports if not report.state.sound]
    assert result.story() == ["+position_mismatch", "-position_mismatch"]
    assert withheld == list(range(60, int(withheld[-1]) + 1)) and withheld[-1] < 155


@pytest.mark.parametrize(
    "movement", [Movement(20, 220, (40, 0, 0)), Movement(20, 20, (0, 30, 0)), Movement(20, 20, (4, 4, 0))]
)
def test_one_constellation_that_points_elsewhere_is_probably_spoofed_and_pages_no_satellite(movement):
    def alter(epoch, at_s, latest):
        return movement.apply(epoch, at_s, directions_of(latest, epoch) * (epoch.satellite < 64)[:, None])

    result = run(SKY, alter=alter, until_s=100)
    assert (
        result.story() == ["+constellation_fault GPS"] and "probably spoofing" in result.alarms[0][1].summary
    )
    assert result.last.state == "degraded" and not np.any(
        result.last.vouched & (result.last.epoch.satellite < 64)
    )


@pytest.mark.parametrize(
    ("error_m", "story"), [(2, []), (7, ["+range_anomaly G01"]), (12, ["+satellite_fault G01"])]
)
def test_a_wrong_upload_is_named_as_one_and_outlasts_a_restart(error_m, story):
    result = run(SKY, until_s=20)
    (old,) = [each for each in result.last.ephemerides if each.satellite == SATELLITE_BY_NAME["G01"]]
    result.monitor.process(
        replace(old, issue=old.issue + 1, clock_bias_s=old.clock_bias_s + error_m / SPEED_OF_LIGHT_MPS)
    )
    result = run(SKY, monitor=result.monitor, from_s=21, until_s=50)
    assert result.story() == story and all("new ephemeris" in each.summary for _, each in result.alarms)
    assert set(restarted(result.monitor).memory().ephemeris_jumps_m) == ({old.satellite} if story else set())
