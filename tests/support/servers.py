"""What a station dials, on loopback: a TCP relay and an NTRIP caster."""

import socket
import threading
import time
from contextlib import suppress


class _Server:
    """Talks to one client after another. `heard` is what they have written."""

    def __init__(self):
        self.heard, self._server = b"", socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._server.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                peer = self._server.accept()[0]
                with suppress(OSError), peer:
                    self._talk(peer)


class Relay(_Server):
    """Serves these pieces to each client."""

    def __init__(self, pieces):
        self._pieces = pieces
        super().__init__()
        self.source = f"tcp://{self.address}"

    def _talk(self, peer):
        for piece in self._pieces:
            peer.sendall(piece)
            time.sleep(0.05)
            with suppress(BlockingIOError):
                self.heard += peer.recv(4096, socket.MSG_DONTWAIT)
        peer.recv(1)


class Caster(_Server):
    """Answers each request that holds `wanted`, and hangs up on the others. They are not part of `heard`."""

    def __init__(self, answer, wanted=b""):
        self.requests, self._answer, self._wanted = b"", answer, wanted
        super().__init__()
        self.url = f"ntrip://me:s3cret@{self.address}"

    def _talk(self, peer):
        self.requests += (request := peer.recv(4096))
        if self._wanted in request:
            peer.sendall(self._answer)
            while data := peer.recv(4096):
                self.heard += data
