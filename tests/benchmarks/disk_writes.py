"""Bytes written for a day, as the kernel counts them. Saves follow the data's time, so the speed is no matter."""

import tempfile
import time
from pathlib import Path

from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.outside import recording
from tests.support.processes import Station
from tests.support.streams import recorded_epochs

SETTLING_EPOCHS = 90  # the first ephemerides are a cost of the start, not of each day


def measure(label, epochs, ecef_m):
    times = [each.time for each in StreamDecoder().feed(b"".join(epochs)) if isinstance(each, Epoch)]
    span_s, rates = times[-1] - times[SETTLING_EPOCHS - 1], []
    for archive in ("false", "true"):
        # Beside the checkout: a temporary folder may be in memory, where nothing is counted.
        with tempfile.TemporaryDirectory(dir=".") as name:
            station = Station(Path(name).absolute(), ecef_m=ecef_m, storage=f"archive = {archive}")
            station.push(b"".join(epochs[:SETTLING_EPOCHS]), SETTLING_EPOCHS)
            time.sleep(1)
            before = station.counter("io", "write_bytes")
            station.push(b"".join(rest := epochs[SETTLING_EPOCHS:]), len(rest))
            time.sleep(1)
            rates.append((station.counter("io", "write_bytes") - before) / span_s * SECONDS_PER_DAY / 1e6)
            station.stop()
    print(f"{label}, {span_s:.0f} s: {rates[0]:.0f} MB a day, {rates[1]:.0f} with the archive")


receiver = SimulatedReceiver()
victim = receiver.high_satellites()[0]
receiver.faults = [RangeFault((victim,), onset_s, onset_s + 60, step_m=40) for onset_s in (1000, 4600)]
measure(
    "simulated, four constellations, a fault each hour",
    [receiver.next_epoch() for _ in range(7290)],
    DEFAULT_ECEF_M,
)
for name in ("m8p-open-sky", "m8p-lossy-hour"):
    measure(name, recorded_epochs(name), recording(name).ecef_m)
