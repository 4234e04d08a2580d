"""How `stationd reload` asks a daemon to take new settings, and hears whether it has. A signal gives no answer.

The socket is named after the process, as new settings may name another directory or port. It is in Linux's abstract
namespace, so it needs no disk. That has no permissions, so each side asks the kernel who the other is.
"""

import asyncio
import json
import os
import socket
import struct
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress

from stationd.errors import InputError

_ANSWER_S = 80.0  # systemd waits for 90 s
_CREDENTIALS = struct.Struct("iII")  # struct ucred: process, user, group


async def serve_reloads(reload: Callable[[], Awaitable[str | None]]) -> asyncio.Server:
    """`reload` returns why the settings were refused. It is called for those who could send SIGHUP too."""

    async def answer(_reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError):
            _, user = _peer(writer.get_extra_info("socket"))
            refusal = (
                await reload() if user in (0, os.getuid()) else "only its user or root may ask: use sudo"
            )
            writer.write(json.dumps({"refusal": refusal}).encode())

    return await asyncio.start_unix_server(answer, _address(os.getpid()))


def ask_to_reload(process_id: int) -> str | None:
    """Returns why the settings were refused."""
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(_ANSWER_S)
        if channel.connect_ex(_address(process_id)) or _peer(channel)[0] != process_id:
            raise InputError(f"process {process_id} is not a running stationd")
        try:
            with channel.makefile("rb") as answer:
                refusal: str | None = json.load(answer)["refusal"]
        except (OSError, ValueError):
            raise InputError(
                "the daemon has not said whether it took the settings: look at its log"
            ) from None
    return refusal


def _address(process_id: int) -> str:
    return f"\0stationd/{process_id}/reload"


def _peer(channel: socket.socket) -> tuple[int, int]:
    packed = channel.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    process_id, user, _ = _CREDENTIALS.unpack(packed)
    return process_id, user
