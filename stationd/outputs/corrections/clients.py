"""The connections that receive corrections."""

import asyncio
import socket
from contextlib import suppress

_BACKLOG_BYTES = 64 * 1024  # corrections that far behind are of no use
_KERNEL_BACKLOG_BYTES = 32 * 1024


class Clients:
    def __init__(self) -> None:
        self.dropped_total = 0
        self.writers: dict[asyncio.StreamWriter, bool] = {}  # and whether each takes HTTP chunks

    async def serve(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, chunked: bool = False
    ) -> None:
        """Until the connection ends. What the other side sends, such as its GGA, is ignored."""
        self.writers[writer] = chunked
        try:
            with suppress(OSError):
                writer.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_SNDBUF, _KERNEL_BACKLOG_BYTES
                )
                while await reader.read(4096):
                    await asyncio.sleep(0.1)
        finally:
            self.writers.pop(writer, None)
            writer.transport.abort()

    def send(self, data: bytes) -> None:
        chunk = b"%x\r\n%s\r\n" % (len(data), data)
        for writer, chunked in list(self.writers.items()):
            if writer.transport.get_write_buffer_size() > _BACKLOG_BYTES:
                self.dropped_total += 1
                del self.writers[writer]
                writer.transport.abort()
            elif not writer.is_closing():
                writer.write(chunk if chunked else data)
