"""Bytes written for a day, as the kernel counts them. Saves follow the data's time, so the speed is no matter."""

import tempfile
import time
from pathlib import Path

from stationd.formats.framer import Framer
from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.outside import recording
from tests.support.processes import Station
from tests.support.streams import next_epochs

SETTLING_EPOCHS = 90  # the first ephemerides are a cost of the start, not of each day


def cut(data, hours):
    """The frames of the settling epochs and of the rest, and the times of all epochs."""
    decoder, parts, times = StreamDecoder(), [bytearray(), bytearray()], []
    for frame in Framer().feed(data, final=True):
        parts[len(times) >= SETTLING_EPOCHS] += frame.data
        times += [each.time for each in decoder.feed(frame.data) if isinstance(each, Epoch)]
        if times and times[-1] - times[0] >= hours * 3600:
            break
    return *map(bytes, parts), times


def measure(label, data, ecef_m, hours=24):
    settling, rest, times = cut(data, hours)
    span_s, rates = times[-1] - times[SETTLING_EPOCHS - 1], []
    for archive in ("false", "true"):
        # Beside the checkout: a temporary folder may be in memory, where nothing is counted.
        with tempfile.TemporaryDirectory(dir=".") as name:
            station = Station(Path(name).absolute(), ecef_m=ecef_m, storage=f"archive = {archive}")
            try:
                station.push(settling, SETTLING_EPOCHS)
                time.sleep(1)
                before = station.counter("io", "write_bytes")
                station.push(rest, len(times) - station.status()["epochs_total"])
                time.sleep(1)
                rates.append((station.counter("io", "write_bytes") - before) / span_s * SECONDS_PER_DAY / 1e6)
            finally:
                station.stop()
    print(f"{label}, {span_s:.0f} s: {rates[0]:.0f} MB a day, {rates[1]:.0f} with the archive", flush=True)


receiver = SimulatedReceiver()
victim = receiver.high_satellites()[0]
receiver.faults = [RangeFault((victim,), onset_s, onset_s + 60, step_m=40) for onset_s in (1000, 4600)]
measure(
    "simulated, four constellations, a fault each hour",
    next_epochs(receiver, 7290),
    DEFAULT_ECEF_M,
)
for name in ("m8p-open-sky", "m8p-lossy-hour", "beidou-week-a"):
    measure(name, recording(name).path.read_bytes(), recording(name).ecef_m)
