"""Listening sockets with a cap on their connections, so that the receiver, the disk and delivery keep descriptors."""

import asyncio
import logging
from collections.abc import Callable
from typing import cast

from stationd.config.values import host_and_port
from stationd.errors import ListenError, describe

# With what each listener may accept in one go, these stay under the 1024 open files of a service.
MOST_ROVERS, MOST_BROWSERS = 256, 64
_log = logging.getLogger(__name__)


async def listen(
    key: str,
    address: str,
    serve: Callable[[], asyncio.BaseProtocol],
    most: int,
    evict: bool = False,
    on_full: Callable[[asyncio.BaseTransport], None] = lambda _: None,
) -> asyncio.Server:
    """When it is full, the newcomer is turned away; or with `evict`, the oldest connection. `on_full` hears which."""
    admitted: list[asyncio.Transport] = []

    class Limiter(asyncio.Protocol):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            admitted[:] = [each for each in admitted if not each.is_closing()]
            admitted.append(newcomer := cast(asyncio.Transport, transport))
            if len(admitted) > most:
                _log.warning(
                    "%s has its %d connections, and closes %s",
                    key,
                    most,
                    "the oldest" if evict else "new ones",
                )
                on_full(closed := admitted.pop(0 if evict else -1))
                closed.abort()
            if not newcomer.is_closing():
                newcomer.set_protocol(protocol := serve())
                protocol.connection_made(newcomer)

    try:
        return await asyncio.get_running_loop().create_server(Limiter, *host_and_port(address))
    except OSError as error:
        raise ListenError(f"{key}: cannot listen on {address}: {describe(error)}") from None
