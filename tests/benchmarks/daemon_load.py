"""The real daemon: delay at 20 Hz, 200 NTRIP clients, and cost at 1 Hz."""

import os
import selectors
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from stationd.formats.stream import StreamDecoder
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import DEFAULT_START, SimulatedReceiver
from tests.benchmarks.processes import STATIOND
from tests.support.browser import chromium
from tests.support.processes import Station, free_port, until

FULL_SKY = DEFAULT_START + 4200  # at least 40 satellites and 100 signals
RATE_HZ = 20


def processor_s(station):
    threads = Path(f"/proc/{station.process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def stolen_s():
    """For how long a virtual machine's host has kept its processors from running. That is delay too."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


@contextmanager
def scraped(station, period_s):
    def scrape():
        while not done.wait(period_s):
            station.get("/metrics")

    done = threading.Event()
    threading.Thread(target=scrape).start()
    try:
        yield
    finally:
        done.set()


def connect_rovers(port, readers, stalled):
    selector, clients = selectors.DefaultSelector(), []
    for index in range(readers + stalled):
        clients.append(client := socket.socket())
        if index >= readers:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        client.connect(("127.0.0.1", port))
        client.sendall(b"GET /STATIOND HTTP/1.0\r\n\r\n")
        client.recv(99)
        if index < readers:
            selector.register(client, selectors.EVENT_READ)
    return selector, clients


def delays(folder, seconds, readers, stalled):
    """From an epoch's last byte to the last reader's corrections, which follow the verdict."""
    port, receiver = free_port(), SimulatedReceiver(start=FULL_SKY, rate_hz=RATE_HZ)
    receiver.faults = [RangeFault(tuple(receiver.high_satellites()[:2]), seconds / 2, step_m=40)]
    epochs = [receiver.next_epoch() for _ in range(seconds * RATE_HZ + 1)]
    station = Station(folder, f'[corrections]\nntrip_listen = ":{port}"')
    station.push(epochs[0], 1)
    selector, _clients = connect_rovers(port, readers, stalled)
    delays_ms, missed = [], 0
    with chromium() as browser, scraped(station, 0.97):  # so that scrapes fall at every phase of an epoch
        browser.get(f"http://127.0.0.1:{station.port}/")
        until(lambda: "OK" in browser.find_element("id", "verdict").text)
        time.sleep(3)  # for the browser to finish starting
        started_s, stolen_before_s = time.perf_counter(), stolen_s()
        for count, data in enumerate(epochs[1:]):
            time.sleep(max(started_s + count / RATE_HZ - time.perf_counter(), 0))
            station.terminal.write(data[:-1])
            sent_s, served = time.perf_counter(), set()
            station.terminal.write(data[-1:])
            while len(served) < readers and (ready := selector.select(1)):
                served |= {key.fd for key, _ in ready if key.fileobj.recv(65_536)}
            delays_ms.append(1000 * (time.perf_counter() - sent_s))
            missed += readers - len(served)
        stolen_share = (stolen_s() - stolen_before_s) / seconds / os.cpu_count()
        assert "DEGRADED" in browser.find_element("id", "verdict").text
    status, last = station.status(), StreamDecoder().feed(epochs[-1])[-1]
    print(
        f"{len(set(last.satellite))} satellites, {len(last.signal)} signals, {readers} readers, {stalled} stalled:"
        f" median {np.median(delays_ms):.1f} ms, p99 {np.percentile(delays_ms, 99):.1f} ms,"
        f" most {max(delays_ms):.1f} ms; {status['epochs_total']} of {len(epochs)} epochs checked,"
        f" {missed} missed by a reader, {status['corrections']['dropped_clients_total']} clients dropped;"
        f" the host withheld the processors for {stolen_share:.1%} of the time"
    )
    station.stop()


def cost(folder, seconds):
    station = Station(folder, receiver="")
    station.receiver = SimulatedReceiver(start=FULL_SKY)
    station.play(5)
    with scraped(station, 15):
        before_s = processor_s(station)
        for _ in range(seconds):
            station.terminal.write(station.receiver.next_epoch())
            time.sleep(1)
        share = (processor_s(station) - before_s) / seconds
    series = station.get("/metrics")[1].count("\nstationd_")
    memory_mib = station.counter("status", "VmHWM") / 1024
    print(f"1 Hz, archived, scraped each 15 s: {share:.2%} of a core, {memory_mib:.0f} MiB, {series} series")
    for arguments in (["--help"], ["status", "--config", station.config]):
        command = [sys.executable, "-X", "importtime", *STATIOND[1:], *arguments]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        print(
            f"stationd {arguments[0]} imports",
            "numpy" if "numpy" in imports else "no numpy",
        )
    station.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        delays(Path(name, "one"), 60, readers=1, stalled=0)
        delays(Path(name, "many"), 20, readers=190, stalled=10)
        cost(Path(name, "cost"), 65)
