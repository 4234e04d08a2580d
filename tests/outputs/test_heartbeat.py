import asyncio

import pytest

from stationd.config.settings import HeartbeatSettings
from stationd.outputs.heartbeat import Heartbeat


def beat(body, done):
    """Until `done(heartbeat, calls)`, against a switch that answers with this body, or never."""
    calls = []

    async def serve(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        calls.append(writer)
        if body is not None:
            writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))

    async def run():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server, asyncio.timeout(60):
            url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
            heartbeat = Heartbeat(HeartbeatSettings(url=url, interval_s=0.1), lambda: True)
            heartbeat.problem = "no answer yet"
            task = asyncio.create_task(heartbeat.run())
            while not done(heartbeat, calls):
                await asyncio.sleep(0.01)
            task.cancel()
            for writer in calls:
                writer.close()
            return heartbeat.problem

    return asyncio.run(run())


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"OK (not found)", "knows no check"),
        (b"OK (rate limited)", "raise heartbeat.interval_s"),
        (b'{"ok":false,"msg":"Monitor not found or not active."}', "refuses the call"),
        (b"OK", None),
        (b'{"ok":true}', None),
        (b"", None),
    ],
)
def test_a_refusal_with_status_200_is_a_failure(body, cause):
    problem = beat(body, lambda heartbeat, _: heartbeat.problem != "no answer yet")
    assert cause in problem if cause else problem is None


def test_no_call_waits_for_the_answer_to_the_last():
    assert beat(None, lambda _, calls: len(calls) >= 3) == "no answer yet"
