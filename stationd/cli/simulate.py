"""`stationd simulate`: a synthetic receiver on a pty, a socket or a file."""

import itertools
import math
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from stationd.cli.options import position_option
from stationd.errors import InputError, describe
from stationd.gnss.earth import Ecef
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, SATELLITE_BY_NAME
from stationd.gnss.signals import SIGNAL_BY_CODE
from stationd.simulation.faults import RangeFault
from stationd.simulation.firmware import MODELS, Firmware
from stationd.simulation.ports import LoopbackRelay, PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver

_POSITIVE = click.FloatRange(min=0, min_open=True)


@click.command()
@click.option(
    "--pty", "link", type=click.Path(path_type=Path), help="Make a pseudo-terminal under this link."
)
@click.option("--tcp", "port", type=click.IntRange(1, 65535), help="Serve on this loopback port.")
@click.option("--output", type=click.Path(path_type=Path), help="Write a file, as fast as possible.")
@position_option
@click.option(
    "--duration", "duration_s", type=_POSITIVE, help="Seconds of data; 600 for a file, else endless."
)
@click.option("--rate", "rate_hz", type=_POSITIVE, default=1.0, show_default=True, help="Epochs a second.")
@click.option("--speed", type=_POSITIVE, default=1.0, show_default=True, help="Times real time.")
@click.option("--model", type=click.Choice(list(MODELS)), default="ZED-F9P", show_default=True)
@click.option(
    "--fault",
    "scripts",
    multiple=True,
    metavar="SAT,KEY=N...",
    help="Keys: start, end, step, ramp. G07/5Q is one signal.",
)
def command(
    link: Path | None,
    port: int | None,
    output: Path | None,
    position: Ecef | None,
    duration_s: float | None,
    rate_hz: float,
    speed: float,
    model: str,
    scripts: tuple[str, ...],
) -> None:
    """Play a receiver that tracks GPS, GLONASS, Galileo and BeiDou.

    \b
    Examples:
      stationd simulate --pty /tmp/gnss --fault G07,start=60,end=120,step=30
      stationd simulate --output sky.ubx --fault E,start=100,ramp=0.5
    """
    if [link, port, output].count(None) != 2:
        raise InputError("give one of --pty, --tcp and --output")
    position = position or DEFAULT_ECEF_M
    receiver, firmware = (
        SimulatedReceiver(position, rate_hz=rate_hz, faults=list(map(_fault, scripts))),
        Firmware(model),
    )
    duration_s = duration_s or (600 if output else math.inf)
    click.echo(f"Simulated at {list(position)}; highest: {' '.join(receiver.high_satellites())}", err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the link is removed
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        try:
            if output:
                file = stack.enter_context(output.open("wb"))
                file.writelines(receiver.next_epoch() for _ in range(round(duration_s * rate_hz)))
                return
            line = PseudoTerminal(link) if link else LoopbackRelay(port or 0)
            stack.callback(line.close)
        except OSError as error:
            raise InputError(f"cannot open {output or link or port}: {describe(error)}") from None
        started_s, answer = time.monotonic(), b""
        for count in itertools.takewhile(lambda count: count < duration_s * rate_hz, itertools.count(1)):
            data = receiver.next_epoch() if MODELS[model][1] else b""
            while True:
                line.write(answer + data)
                answer, data = firmware.answer(line.read()), b""
                if (left_s := started_s + count / rate_hz / speed - time.monotonic()) <= 0:
                    break
                time.sleep(min(left_s, 0.02))


def _fault(script: str) -> RangeFault:
    target, *pairs = script.split(",")
    name, _, code = target.upper().partition("/")
    try:
        values = {key: float(number) for key, number in (pair.split("=") for pair in pairs)}
    except ValueError:
        values = {}
    known = name in SATELLITE_BY_NAME or name in CONSTELLATION_BY_LETTER
    known = known and (not code or (CONSTELLATION_BY_LETTER[name[0]], code) in SIGNAL_BY_CODE)
    if not known or not values or values.keys() - {"start", "end", "step", "ramp"}:
        raise InputError(f"--fault {script}: expected something like G07,start=60,end=120,step=30,ramp=0.05")
    get = values.get
    return RangeFault(
        (name,), get("start", 0), get("end", math.inf), get("step", 0), get("ramp", 0), signal=code or None
    )
