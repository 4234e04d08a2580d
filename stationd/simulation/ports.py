"""What stands in for a receiver's port: a pseudo-terminal, or a TCP relay."""

import os
import re
import select
import socket
import termios
import tty
from contextlib import suppress
from pathlib import Path

_BAUD_BY_SPEED = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if re.fullmatch(r"B\d+", name)
}


class PseudoTerminal:
    def __init__(self, link: Path | None = None) -> None:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path = link or Path(os.ttyname(self._slave))
        self._link = link
        if link:
            if link.is_symlink():
                link.unlink()
            link.symlink_to(os.ttyname(self._slave))

    @property
    def baud(self) -> int | None:
        """That its reader has set."""
        return _BAUD_BY_SPEED.get(termios.tcgetattr(self._slave)[4], 0)

    def write(self, data: bytes, patience_s: float = 1.0) -> None:
        """As on a real line, what nobody reads is lost."""
        view = memoryview(data)
        while view and select.select([], [self._master], [], patience_s)[1]:
            with suppress(BlockingIOError):
                view = view[os.write(self._master, view) :]

    def read(self) -> bytes:
        try:
            return os.read(self._master, 65_536)
        except BlockingIOError:
            return b""

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)
        if self._link:
            self._link.unlink(missing_ok=True)


class LoopbackRelay:
    baud: int | None = None  # a relay follows its receiver's

    def __init__(self, port: int) -> None:
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.setblocking(False)
        self._clients: list[socket.socket] = []

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            self._clients.append(self._server.accept()[0])
        for client in list(self._clients):
            try:
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def read(self) -> bytes:
        received = b""
        for client in self._clients:
            with suppress(OSError):
                received += client.recv(4096, socket.MSG_DONTWAIT)
        return received

    def close(self) -> None:
        for each in (self._server, *self._clients):
            each.close()
