"""m8p-open-sky through a pty into `stationd run`."""

import numpy as np
import pytest

from stationd.formats.framer import Framer, ubx_frame
from stationd.formats.ubx.identities import RXM_RAWX
from stationd.formats.ubx.observations import RAWX_BLOCK
from stationd.gnss.geodesy import Site
from tests.support.outside import recording
from tests.support.processes import until


def epochs_of_bytes(gps_numbers=(), step_m=0.0):
    epochs, pending = [], b""
    for frame in Framer().feed(recording("m8p-open-sky").path.read_bytes()[:900_000]):
        if frame.data[2:4] != RXM_RAWX:
            pending += frame.data
            continue
        blocks = np.frombuffer(frame.data[22:-2], RAWX_BLOCK).copy()
        error_m = (
            step_m * (len(epochs) >= 300) * ((blocks["gnss"] == 0) & np.isin(blocks["number"], gps_numbers))
        )
        blocks["code_m"] += error_m
        blocks["carrier_cycles"] += error_m * 1575.42e6 / 299_792_458
        epochs.append(pending + ubx_frame(RXM_RAWX, frame.data[6:22] + blocks.tobytes()))
        pending = b""
    return epochs


@pytest.mark.parametrize(("numbers", "step_m"), [((22,), 60), ((1, 3, 22), 100)])
def test_faulty_satellites_are_excluded_at_once_and_reported_once(start, webhook, numbers, step_m):
    epochs, names = epochs_of_bytes(numbers, step_m), [f"G{number:02d}" for number in numbers]
    station = start(f'[[webhook]]\nurl = "{webhook.url}"', recording("m8p-open-sky").ecef_m)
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
    until(lambda: len(webhook.received) >= len(names) and not station.status()["destinations"][0]["pending"])
    assert webhook.of("satellite_fault") == [("firing", name) for name in names]
    assert station.terminal.read() == b""


def test_a_wrong_height_blames_no_satellite(start, webhook):
    ecef_m = Site.at(recording("m8p-open-sky").ecef_m).displaced((0, 0, 46))
    station = start(f'[[webhook]]\nurl = "{webhook.url}"', ecef_m)
    station.push(b"".join(epochs_of_bytes()[:340]), 340)
    until(lambda: webhook.received and not station.status()["destinations"][0]["pending"])
    assert [each["kind"] for each in webhook.received] == ["position_mismatch"]
