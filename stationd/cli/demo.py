"""`stationd demo`: the real daemon on the simulator's pty, with a local webhook."""

import asyncio
import socket
import tempfile

import click
from aiohttp import web

from stationd.cli.logs import start_logging
from stationd.config.settings import Settings
from stationd.daemon import Daemon
from stationd.simulation.faults import RangeFault
from stationd.simulation.firmware import Firmware
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver

_SPEED = 10
_FAULT_START_S, _FAULT_END_S, _FAULT_M = 20, 45, 40.0


@click.command()
@click.option(
    "--duration", "duration_s", type=click.FloatRange(min=0, min_open=True), default=15.0, show_default=True
)
def command(duration_s: float) -> None:
    """Watch a simulated station suffer a fault and recover. No receiver is needed.

    \b
    Example, with time to look at the page:
      stationd demo --duration 300
    """
    start_logging()
    with tempfile.TemporaryDirectory() as directory:
        asyncio.run(_demonstrate(directory, duration_s))


async def _demonstrate(directory: str, duration_s: float) -> None:
    receiver, terminal = SimulatedReceiver(), PseudoTerminal()
    victim = receiver.high_satellites()[0]
    receiver.faults = [RangeFault((victim,), _FAULT_START_S, _FAULT_END_S, step_m=_FAULT_M)]
    webhook = web.ServerRunner(web.Server(_print_delivery, access_log=None))
    await webhook.setup()
    await web.TCPSite(webhook, "127.0.0.1", 0).start()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    settings = {
        "station": {"name": "Simulated station", "ecef_m": DEFAULT_ECEF_M},
        "receiver": {"source": str(terminal.path)},
        "http": {"listen": address},
        "storage": {"directory": directory},
        "webhook": [{"url": f"http://127.0.0.1:{webhook.addresses[0][1]}/"}],
    }
    daemon = Daemon(lambda: Settings.model_validate(settings))
    click.echo(
        f"This sky is simulated, at {_SPEED} times real time; the daemon is the real one: http://{address}/"
    )
    click.echo(
        f"{victim} will be {_FAULT_M:.0f} m off from second {_FAULT_START_S} to second {_FAULT_END_S}."
    )
    playing = asyncio.create_task(_play(receiver, terminal, daemon))
    asyncio.get_running_loop().call_later(duration_s, daemon.stopping.set)
    try:
        await daemon.run()
    finally:
        playing.cancel()
        await webhook.cleanup()


async def _play(receiver: SimulatedReceiver, terminal: PseudoTerminal, daemon: Daemon) -> None:
    firmware, state = Firmware("ZED-F9P"), None
    while True:
        data = firmware.answer(terminal.read()) + (receiver.next_epoch() if firmware.raw_on else b"")
        await asyncio.to_thread(terminal.write, data)
        await asyncio.sleep(1 / _SPEED)
        if (snapshot := daemon.snapshot()).report and snapshot.state != state:
            state = snapshot.state
            click.secho(
                f"{state.upper()}: {snapshot.reason}", fg="green" if state == "ok" else "yellow", bold=True
            )


async def _print_delivery(request: web.BaseRequest) -> web.Response:
    alarm = await request.json()
    click.secho(f"Webhook received {alarm['kind']} {alarm['status']}: {alarm['summary']}", bold=True)
    return web.Response()
