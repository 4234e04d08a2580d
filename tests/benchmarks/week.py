"""An accelerated week at 1 Hz, across a week's end: `... week [DAYS]`.

Each hour has a satellite fault, an unplugging, and a rover that comes and goes; the routes are read throughout.
"""

import multiprocessing
import socket
import sys
import tempfile
from collections import Counter
from pathlib import Path

from stationd.gnss.time import SECONDS_PER_WEEK, GpsTime
from stationd.simulation.faults import RangeFault
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import SimulatedReceiver
from tests.support.processes import Station, Webhook, free_port, until
from tests.support.streams import next_epochs

PART_S, PARTS_IN_HOUR = 300, 12
START = GpsTime.from_week(2400, SECONDS_PER_WEEK - 130_000)
ROUTES = (
    "/",
    "/healthz",
    "/api/v1/status",
    "/api/v1/history",
    "/api/v1/alarms?limit=20",
    "/api/v1/history?hours=24",
    "/api/v1/history?hours=720",
    "/api/v1/positions",
)


def simulate(hours, parts):
    """In a process of its own, to run beside the daemon."""
    receiver = SimulatedReceiver(start=START)
    for hour in range(hours):
        onset_s = hour * 3600 + 100
        receiver.faults = [
            RangeFault(tuple(receiver.high_satellites()[:1]), onset_s, onset_s + 60, step_m=40)
        ]
        for _ in range(PARTS_IN_HOUR):
            parts.put(next_epochs(receiver, PART_S))


def play_an_hour(station, parts, rover_port):
    """Returns the counts of series."""
    series = []
    with socket.create_connection(("127.0.0.1", rover_port)):
        for _ in range(PARTS_IN_HOUR):
            station.push(parts.get(), PART_S)
            assert all(station.get(route)[0] == 200 for route in ROUTES)
            series.append(station.get("/metrics")[1].count("\nstationd_"))
    connections = station.link()["connections_total"]
    station.terminal.close()
    station.terminal = PseudoTerminal(station.folder / "gnss")
    until(lambda: station.link()["connections_total"] > connections)
    return series


if __name__ == "__main__":
    days, parts = int(sys.argv[1]) if sys.argv[1:] else 7, multiprocessing.Queue(4)
    multiprocessing.Process(target=simulate, args=(24 * days, parts), daemon=True).start()
    with tempfile.TemporaryDirectory() as name:
        hook, port = Webhook(), free_port()
        more = f'[corrections]\ntcp_listen = ":{port}"\n{hook.settings}min_severity = "info"'
        station = Station(Path(name), more, storage="archive = true, archive_megabytes = 100")
        for day in range(1, days + 1):
            series = [count for _ in range(24) for count in play_an_hour(station, parts, port)]
            descriptors = len(list(Path(f"/proc/{station.process.pid}/fd").iterdir()))
            print(
                f"day {day}: {station.counter('status', 'VmRSS') / 1024:.1f} MiB, {descriptors} descriptors,"
                f" {min(series)} to {max(series)} series,"
                f" database {(station.state / 'stationd.sqlite3').stat().st_size / 1e6:.1f} MB,"
                f" archive {sum(each.stat().st_size for each in station.state.glob('archive/*')) / 1e6:.0f} MB",
                flush=True,
            )
        status = station.status()
        print(
            f"{len(station.api('positions'))} daily positions, {len(station.api('history?hours=720'))} points for the month"
        )
        station.stop()
        print(
            f"{status['epochs_total']} epochs, ending in week {status['epoch']['week']}; {24 * days} faults injected"
        )
        print(dict(Counter(f"{each['kind']} {each['status']}" for each in hook.received)))
