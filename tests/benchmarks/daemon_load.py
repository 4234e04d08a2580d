"""The real daemon: delay at 20 Hz, 200 NTRIP clients, and cost at 1 Hz."""

import selectors
import socket
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from stationd.formats.ntrip import request
from stationd.simulation.receiver import SimulatedReceiver
from tests.support.processes import Station, free_port, until


def counter(station, file, name):
    lines = Path(f"/proc/{station.process.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name))


def processor_s(station):
    return (
        sum(
            int(path.read_text().split()[0])
            for path in Path(f"/proc/{station.process.pid}/task").glob("*/schedstat")
        )
        / 1e9
    )


def delays(folder, rate_hz, count, readers, stalled):
    """From an epoch's last byte to the last reader's corrections, which follow the verdict."""
    port, receiver = free_port(), SimulatedReceiver(rate_hz=rate_hz)
    epochs = [receiver.next_epoch() for _ in range(count + 1)]
    station = Station(folder, f'[corrections]\nntrip_listen = ":{port}"')
    station.push(epochs[0], 1)
    selector, clients, done = selectors.DefaultSelector(), [], threading.Event()
    for index in range(readers + stalled):
        clients.append(client := socket.socket())
        if index >= readers:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        client.connect(("127.0.0.1", port))
        client.sendall(request("ntrip://here/STATIOND", "GET"))
        client.recv(99)
        if index < readers:
            selector.register(client, selectors.EVENT_READ)

    def watch():
        while not done.wait(1):
            for path in ("/metrics", "/api/v1/status", "/api/v1/history", "/api/v1/events"):
                station.get(path)

    threading.Thread(target=watch, daemon=True).start()
    delays_ms, missed = [], 0
    for data in epochs[1:]:
        station.terminal.write(data)
        sent_s, served = time.perf_counter(), set()
        while len(served) < readers and (ready := selector.select(1)):
            served |= {key.fd for key, _ in ready if key.fileobj.recv(65_536)}
        delays_ms.append(1000 * (time.perf_counter() - sent_s))
        missed += readers - len(served)
        time.sleep(max(0.05 - delays_ms[-1] / 1000, 0))
    done.set()
    status = station.status()
    print(
        f"{len(status['epoch']['satellites'])} satellites, {readers} readers, {stalled} stalled: median "
        f"{np.median(delays_ms):.1f} ms, p99 {np.percentile(delays_ms, 99):.1f} ms, {missed} epochs missed, "
        f"{status['corrections']['dropped_clients_total']} clients dropped"
    )
    station.stop()


def cost(folder, seconds):
    station = Station(folder)
    station.play(5)
    until(lambda: station.status()["state"] == "ok")
    time.sleep(3)
    before_s = processor_s(station)
    for _ in range(seconds):
        station.terminal.write(station.receiver.next_epoch())
        time.sleep(1)
    share, series = (
        (processor_s(station) - before_s) / seconds,
        station.get("/metrics")[1].count("\nstationd_"),
    )
    print(
        f"1 Hz: {share:.2%} of a core, {counter(station, 'status', 'VmHWM') / 1024:.0f} MiB, {series} series"
    )
    station.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        delays(Path(name, "one"), 20, 400, readers=1, stalled=0)
        delays(Path(name, "many"), 20, 300, readers=190, stalled=10)
        cost(Path(name, "cost"), 15)
