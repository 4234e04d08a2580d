"""`stationd demo`: the real daemon on the simulator's pty, with a local webhook."""

import asyncio
import itertools
import logging
import socket
import sys
import tempfile
from contextlib import suppress

import click
from aiohttp import web

from stationd.cli.logs import start_logging
from stationd.cli.messages import COLOURS, say
from stationd.config.settings import Settings
from stationd.daemon import Daemon
from stationd.outputs.notifications.message import headline, message_lines
from stationd.simulation.faults import RangeFault
from stationd.simulation.firmware import Firmware
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from stationd.simulation.surroundings import Movement, Reflection

_SPEED = 20
_STORY_S = 260


@click.command()
@click.option(
    "--duration",
    "duration_s",
    type=click.FloatRange(min=0, min_open=True),
    help="Stop after this many seconds. Without it, a terminal keeps the page up until Ctrl-C.",
)
def command(duration_s: float | None) -> None:
    """Watch a simulated station meet a satellite fault, a reflection and a creeping antenna. No receiver is needed.

    \b
    Example:
      stationd demo
    """
    start_logging()
    logging.getLogger("stationd.outputs.journal").disabled = True  # the story below says the same
    with tempfile.TemporaryDirectory() as directory:
        asyncio.run(_demonstrate(directory, duration_s))


def _script(receiver: SimulatedReceiver) -> dict[int, str]:
    """Returns what to say at which second."""
    faulty, *_, reflected = receiver.high_satellites()
    receiver.faults = [RangeFault((faulty,), 20, 45, step_m=40)]
    receiver.mishaps = [
        Reflection(reflected, 90, 125, 30),
        Movement(170, 195, (0.5, 0, 0)),
        Movement(215, 225, (-0.5, 0, 0)),
    ]
    return {
        20: f"1. The clock of {faulty} jumps by 40 m. It is excluded at once, and someone is paged.",
        90: f"2. A reflection lengthens the range of {reflected} by 30 m. It is excluded too, but nobody is paged.",
        170: "3. The antenna creeps east at 2 cm/s. Rovers would follow it, so the corrections stop.",
        215: "4. Someone puts the antenna back.",
    }


async def _demonstrate(directory: str, duration_s: float | None) -> None:
    receiver, terminal, address = SimulatedReceiver(), PseudoTerminal(), _free_address()
    webhook = web.ServerRunner(web.Server(_print_delivery, access_log=None))
    await webhook.setup()
    await web.TCPSite(webhook, "127.0.0.1", 0).start()
    settings = {
        "station": {"name": "Simulated station", "ecef_m": DEFAULT_ECEF_M},
        "receiver": {"source": str(terminal.path)},
        "http": {"listen": address},
        "storage": {"directory": directory},
        "corrections": {"ntrip_listen": _free_address()},
        "webhook": [{"name": "pager", "url": f"http://127.0.0.1:{webhook.addresses[0][1]}/"}],
    }
    daemon = Daemon(lambda: Settings.model_validate(settings))
    say(f"This sky is simulated, at {_SPEED} times real time; the daemon is the real one: http://{address}/")
    farewell = f"The page stays up at http://{address}/ with each alarm's evidence. Ctrl-C stops it."
    stays = duration_s is None and sys.stdout.isatty()
    captions = _script(receiver) | ({_STORY_S: farewell} if stays else {})
    playing = asyncio.create_task(
        _play(receiver, terminal, daemon, captions, stops=not (stays or duration_s))
    )
    playing.add_done_callback(lambda _: daemon.stopping.set())  # at its end, or by its error
    if duration_s:
        asyncio.get_running_loop().call_later(duration_s, daemon.stopping.set)
    try:
        await daemon.run()
    finally:
        playing.cancel()
        await webhook.cleanup()
    with suppress(asyncio.CancelledError):
        await playing


def _free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


async def _play(
    receiver: SimulatedReceiver,
    terminal: PseudoTerminal,
    daemon: Daemon,
    captions: dict[int, str],
    stops: bool,
) -> None:
    firmware, state = Firmware("ZED-F9P"), None
    while not firmware.raw_on:
        await asyncio.to_thread(terminal.write, firmware.answer(terminal.read()))
        await asyncio.sleep(1 / _SPEED)
    for second in itertools.count():
        if second in captions:
            click.echo()
            say(captions[second], "cyan", rest="   ")
        if stops and second == _STORY_S:
            return
        said = firmware.answer(terminal.read()) + b"".join(firmware.epoch(b""))
        await asyncio.to_thread(terminal.write, said + receiver.next_epoch())
        await asyncio.sleep(1 / _SPEED if second < _STORY_S else 1)
        if (snapshot := daemon.snapshot()).report and snapshot.state != state:
            state = snapshot.state
            say(f"{state.upper()}: {snapshot.reason}", COLOURS[state], rest="    ")


async def _print_delivery(request: web.BaseRequest) -> web.Response:
    alarm = await request.json()
    say(
        f"Notification: {headline(alarm)}",
        COLOURS.get(alarm["severity"]) if alarm["status"] == "firing" else None,
    )
    for line in message_lines(alarm):
        if not line.startswith("The evidence"):  # `stationd explain` would not find the demo's directory
            say(line, first="    ", rest="    ")
    return web.Response()
