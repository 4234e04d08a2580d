import asyncio
import logging
import socket

import pytest

from stationd.outputs.corrections import clients
from stationd.outputs.corrections.clients import Clients, Ending
from stationd.outputs.corrections.rovers import Rovers
from stationd.outputs.snapshot import RefusalReason


@pytest.mark.parametrize(("reads", "ending"), [(True, Ending.CLOSED), (False, Ending.STALLED)])
def test_a_client_is_dropped_by_time_long_before_a_buffer_is_full(monkeypatch, reads, ending):
    async def run(server):
        reader, writer = await asyncio.open_connection(*server.getsockname())
        with server.accept()[0] as peer:
            serving = asyncio.create_task((group := Clients()).serve(reader, writer))
            for _ in range(30):
                await asyncio.sleep(0.05)
                group.send(bytes(1000))
                if reads:
                    peer.recv(1000, socket.MSG_WAITALL)
            if not reads:
                return await asyncio.wait_for(serving, 30)
        return await serving

    monkeypatch.setattr(clients, "STALL_S", 1.0)
    monkeypatch.setattr(clients, "_LOOK_S", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        assert asyncio.run(run(server)) is ending


def test_a_crowd_of_strangers_fills_neither_memory_nor_the_log_and_hides_no_rover(caplog):
    caplog.set_level(logging.INFO)
    rovers = Rovers()
    for number in range(1000):
        rovers.refuse(f"2001:db8::{number}", RefusalReason.BAD_REQUEST, "nonsense")
        if number == 500:
            rovers.refuse("192.0.2.7", RefusalReason.WRONG_PASSWORD, "its password is wrong")
    assert len(rovers.refusals()) == len(caplog.records) == 11
    assert rovers.refusals()[-1].address == "192.0.2.7" and "192.0.2.7" in caplog.text
    assert rovers.refusals_total == {"bad_request": 1000, "wrong_password": 1}
