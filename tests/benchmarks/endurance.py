"""Random kill -9 during alarms, then a long accelerated run: `... endurance [KILLS [HOURS]]`."""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

from stationd.gnss.time import GpsTime
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import SimulatedReceiver
from tests.benchmarks.daemon_load import counter
from tests.support.processes import Station, Webhook, until

kills, hours = (*map(float, sys.argv[1:]), *(100, 168)[len(sys.argv) - 1 :])


def kill_during_alarms(folder):
    """Each round ends a fault and begins another, and the kill falls at a random instant after that."""
    hook, generator = Webhook(), random.Random(0)
    station = Station(folder, f'[monitor]\nreadmit_s = 1\n[[webhook]]\nurl = "{hook.url}"')
    names = station.receiver.high_satellites()[:5]
    station.receiver.faults = [
        RangeFault((names[turn % 5],), 40 * turn + 34, 40 * turn + 42, step_m=400)
        for turn in range(int(kills))
    ]
    for _ in range(int(kills)):
        hook.status = generator.choice([200, 503])
        station.terminal.write(b"".join(station.receiver.next_epoch() for _ in range(40)), 30)
        time.sleep(generator.uniform(0, 0.1))
        station.stop()
        station.start()
    hook.status = 200
    until(lambda: not station.status()["destinations"][0]["pending"])
    history = {
        (each["id"], each["status"]) for each in json.loads(station.get("/api/v1/events?limit=1000")[1])
    }
    lost = history - {(each["id"], each["status"]) for each in hook.received}
    print(f"{kills:.0f} kills: {len(history)} alarm changes in the history, {len(lost)} not delivered")
    station.stop()


def run_long(folder):
    station = Station(folder)
    station.receiver = SimulatedReceiver(start=GpsTime.from_week(2400, 604_800 - 900))
    for part in range(1, 8):
        for _ in range(round(hours * 3600 / 7 / 100)):
            station.play(100)
        descriptors = len(list(Path(f"/proc/{station.process.pid}/fd").iterdir()))
        series, alarms = station.get("/metrics")[1].count("\nstationd_"), station.log().count("FIRING")
        memory_mib = counter(station, "status", "VmRSS") / 1024
        print(
            f"{hours * part / 7:.1f} h: {memory_mib:.1f} MiB, {descriptors} descriptors, {series} series, {alarms} alarms",
            flush=True,
        )
    station.stop()


with tempfile.TemporaryDirectory() as name:
    if kills:
        kill_during_alarms(Path(name, "kills"))
    if hours:
        run_long(Path(name, "long"))
