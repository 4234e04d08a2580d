"""A receiver that already works as a base: the simulated sky as raw data and as its own RTCM."""

import socket
import threading
import time
from contextlib import suppress
from functools import cache

from stationd.config.settings import CorrectionsSettings
from stationd.formats.framer import Framer
from stationd.formats.stream import StreamDecoder
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.outputs.corrections.stream import CorrectionStream
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver


@cache
def base_epochs(stated_ecef_m=DEFAULT_ECEF_M, count=60):
    """For each epoch: its raw data, its position and MSM, and its RTCM ephemerides."""
    receiver = SimulatedReceiver()
    decoder = StreamDecoder()
    monitor = Monitor("", DEFAULT_ECEF_M, MonitorSettings())
    stream, epochs = CorrectionStream(CorrectionsSettings(ecef_m=stated_ecef_m)), []
    for _ in range(count):
        raw = receiver.next_epoch()
        (report,) = filter(None, map(monitor.process, decoder.feed(raw)))
        parts = [b"", b""]
        for frame in Framer().feed(stream.encode(report)):
            parts[int.from_bytes(frame.data[3:5], "big") >> 4 in (1019, 1020, 1042, 1046)] += frame.data
        epochs.append((raw, *parts))
    return epochs


class Relay:
    """Serves these pieces to each client on loopback, and keeps what the clients write."""

    def __init__(self, pieces):
        self.heard, self._pieces, self._server = b"", pieces, socket.create_server(("127.0.0.1", 0))
        self.source = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._server.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                peer = self._server.accept()[0]
                with suppress(OSError), peer:
                    for piece in self._pieces:
                        peer.sendall(piece)
                        time.sleep(0.05)
                        with suppress(BlockingIOError):
                            self.heard += peer.recv(4096, socket.MSG_DONTWAIT)
                    peer.recv(1)
