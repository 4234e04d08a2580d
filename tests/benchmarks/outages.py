"""In real time at 1 Hz: from the last epoch to the alarm, and from the data's return to a healthy /healthz."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from stationd.simulation.firmware import Firmware
from stationd.simulation.ports import PseudoTerminal
from tests.support.bench import Bench
from tests.support.processes import Station, Webhook, until


def seconds_until(condition, meanwhile=lambda: None):
    started_s = time.monotonic()
    until(condition, meanwhile=meanwhile)
    return time.monotonic() - started_s


def measure(label, new_device, baud):
    with tempfile.TemporaryDirectory() as name:
        hook = Webhook()
        station = Station(Path(name), hook.settings, receiver='baud = "auto"')
        Bench(station, Firmware("ZED-F9P"), period_s=1).until_monitored_afresh()
        if new_device == "unplugged":
            station.terminal.close()
        alarm_s = seconds_until(lambda: hook.received)
        time.sleep(45 if label == "long silence" else 2)
        if new_device:
            station.terminal = PseudoTerminal(station.folder / "gnss")
        bench = Bench(station, Firmware("ZED-F9P"), baud, period_s=1)
        back_s = seconds_until(lambda: station.get("/healthz")[0] == 200, bench.step)
        station.stop()
    return f"{label}: alarm after {alarm_s:.1f} s, monitoring {back_s:.1f} s after the receiver's return"


# The receiver always comes back with its raw output off, and has to be set up again.
CASES = [
    ("unplugged", "unplugged", 115200),
    ("new device under the link, the old one hanging", "beside", 115200),
    ("reboot", None, 115200),
    ("long silence", None, 115200),
    ("reboot to 38400 baud", None, 38400),
    ("reboot to 921600 baud", None, 921600),
]
with ThreadPoolExecutor(len(CASES)) as pool:
    print(*pool.map(lambda case: measure(*case), CASES), sep="\n")
