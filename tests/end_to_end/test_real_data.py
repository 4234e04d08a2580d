"""m8p-open-sky through a pty into `stationd run`."""

import numpy as np
import pytest

from stationd.gnss.geodesy import Site
from stationd.gnss.signals import L1_HZ, SPEED_OF_LIGHT_MPS
from tests.support.outside import recording
from tests.support.processes import until
from tests.support.streams import recorded_epochs, with_ranges


def epochs_of_bytes(gps_numbers=(), step_m=0.0):
    def step(_, blocks):
        error_m = step_m * ((blocks["gnss"] == 0) & np.isin(blocks["number"], gps_numbers))
        blocks["code_m"] += error_m
        blocks["carrier_cycles"] += error_m * L1_HZ / SPEED_OF_LIGHT_MPS

    epochs = recorded_epochs("m8p-open-sky")
    return epochs[:300] + [with_ranges(data, step) for data in epochs[300:340]]


@pytest.mark.parametrize(("numbers", "step_m"), [((22,), 60), ((1, 3, 22), 100)])
def test_faulty_satellites_are_excluded_at_once_and_reported_once(start, webhook, numbers, step_m):
    epochs, names = epochs_of_bytes(numbers, step_m), [f"G{number:02d}" for number in numbers]
    station = start(webhook.settings, recording("m8p-open-sky").ecef_m)
    station.push(b"".join(epochs[:300]), 300)
    assert station.status()["state"] == "ok"
    station.push(epochs[300], 1)
    excluded = [
        line
        for line in station.get("/metrics")[1].splitlines()
        if "_excluded{" in line and line.endswith("1.0")
    ]
    assert excluded == [f'stationd_satellite_excluded{{satellite="{name}"}} 1.0' for name in names]
    station.push(b"".join(epochs[301:340]), 39)
    until(lambda: len(webhook.received) >= len(names) and station.all_delivered())
    assert webhook.of("satellite_fault") == [("firing", name) for name in names]
    assert station.terminal.read() == b""


def test_a_wrong_height_blames_no_satellite(start, webhook):
    ecef_m = Site.at(recording("m8p-open-sky").ecef_m).displaced((0, 0, 46))
    station = start(webhook.settings, ecef_m)
    station.push(b"".join(epochs_of_bytes()[:340]), 340)
    until(lambda: webhook.received and station.all_delivered())
    assert [each["kind"] for each in webhook.received] == ["position_mismatch"]
