"""`stationd simulate`: a synthetic receiver on a pty, a socket or a file."""

import itertools
import math
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from stationd.alarms.wording import duration_words
from stationd.cli.messages import note
from stationd.cli.options import position_option
from stationd.errors import InputError, describe
from stationd.formats.ubx.configuration import Port, baud_key
from stationd.gnss.earth import Ecef
from stationd.simulation import scripts
from stationd.simulation.bookmark import Bookmark
from stationd.simulation.firmware import Firmware
from stationd.simulation.models import MODELS
from stationd.simulation.neighbour import SimulatedNeighbour
from stationd.simulation.ports import LoopbackRelay, PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from stationd.simulation.wire import Wire
from stationd.storage.directory import state_home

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
@click.option(
    "--model",
    type=click.Choice(list(MODELS)),
    metavar="MODEL",
    default="ZED-F9P",
    show_default=True,
    help=f"The receiver that it claims to be: {', '.join(MODELS)}.",
)
@click.option(
    "--factory",
    type=click.Choice(["USB", "UART1", "UART2"], case_sensitive=False),
    help="Be this port of a receiver from the box: its own bands, NMEA only, and a UART's baud rate.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="SAT,KEY=N...",
    help="Keys: start, end, step in metres, ramp in m/s. G07/5Q is one signal.",
)
@click.option(
    "--reflection",
    "reflections",
    multiple=True,
    metavar="SAT,KEY=N...",
    help="Keys: start, end, size in metres.",
)
@click.option(
    "--move",
    "movements",
    multiple=True,
    metavar="KEY=N...",
    help="Move the antenna. Keys: start, end, east, north, up. Without an end it jumps.",
)
@click.option(
    "--jam",
    "jammings",
    multiple=True,
    metavar="KEY=N...",
    help="Weaken every signal. Keys: start, end, loss in dB.",
)
@click.option(
    "--fade",
    "fadings",
    multiple=True,
    metavar="[PART,]KEY=N...",
    help="Lose signal strength for good. PART is upper or lower for those bands, or a system's letter. Keys: start, end, loss in dB.",
)
@click.option(
    "--trees",
    "obstructions",
    multiple=True,
    metavar="KEY=N...",
    help="Obstruct half of the sky. Keys: start, end, azimuth, elevation.",
)
@click.option(
    "--repeater",
    "repeaters",
    multiple=True,
    metavar="KEY=N...",
    help="Receive another antenna's signals. Keys: start, end, east, north, up.",
)
@click.option(
    "--pull-clock",
    "pulls",
    multiple=True,
    metavar="KEY=N...",
    help="Move the receiver's time. Keys: start, step in microseconds, ramp in those a minute.",
)
@click.option(
    "--neighbour-tcp",
    "neighbour_port",
    type=click.IntRange(1, 65535),
    help="Serve a neighbour on this loopback port.",
)
@click.option(
    "--neighbour-output", type=click.Path(path_type=Path), help="With --output, write a neighbour's file too."
)
@click.option(
    "--neighbour-at",
    default="east=4000,north=3000",
    show_default=True,
    metavar="KEY=N...",
    help="Where it stands, in metres from us. Keys: east, north, up.",
)
@click.option(
    "--neighbour-move",
    "neighbour_movements",
    multiple=True,
    metavar="KEY=N...",
    help="As --move, for its antenna.",
)
@click.option(
    "--local-fault",
    "local_faults",
    multiple=True,
    metavar="SAT,KEY=N...",
    help="As --fault, but the neighbour does not see it.",
)
@click.option(
    "--afresh", is_flag=True, help="Begin with the first sky, although this port has played before."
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
    factory: str | None,
    faults: tuple[str, ...],
    reflections: tuple[str, ...],
    movements: tuple[str, ...],
    jammings: tuple[str, ...],
    fadings: tuple[str, ...],
    obstructions: tuple[str, ...],
    repeaters: tuple[str, ...],
    pulls: tuple[str, ...],
    neighbour_port: int | None,
    neighbour_output: Path | None,
    neighbour_at: str,
    neighbour_movements: tuple[str, ...],
    local_faults: tuple[str, ...],
    afresh: bool,
) -> None:
    """Play a receiver that tracks GPS, GLONASS, Galileo and BeiDou. Scripted times are seconds of data.

    Started again on the same port within a day, it goes on from where its sky had got to, as time that ran back would
    look like spoofing. Scripted times count from each start.

    \b
    Examples:
      stationd simulate --pty /tmp/gnss --fault G07,start=60,end=120,step=30
      stationd simulate --output sky.ubx --fault E,start=100,ramp=0.5
      stationd simulate --tcp 5015 --move start=60,end=90,east=0.5
      stationd simulate --tcp 5015 --fade lower,start=60,loss=15 --jam start=200
      stationd simulate --tcp 5015 --neighbour-tcp 5016
      stationd simulate --pty /tmp/gnss --model NEO-M8T --factory UART1
    """
    if [link, port, output].count(None) != 2:
        raise InputError("give one of --pty, --tcp and --output")
    if (neighbour_port and output) or (neighbour_output and not output):
        raise InputError("--neighbour-output goes with --output, and --neighbour-tcp with --pty or --tcp")
    if neighbour_movements and not (neighbour_port or neighbour_output):
        raise InputError("--neighbour-move needs --neighbour-tcp or --neighbour-output")
    position = position or DEFAULT_ECEF_M
    receiver = SimulatedReceiver(
        position, rate_hz=rate_hz, faults=list(map(scripts.fault, faults + local_faults))
    )
    neighbour = None
    if neighbour_port or neighbour_output:
        neighbour = SimulatedNeighbour(
            position, scripts.place(neighbour_at), rate_hz, list(map(scripts.fault, faults))
        )
        neighbour.mishaps = list(map(scripts.movement, neighbour_movements))
    firmware = _firmware(model, factory, bool(output))
    receiver.mishaps = [
        *map(scripts.reflection, reflections),
        *map(scripts.movement, movements),
        *map(scripts.jamming, jammings),
        *map(scripts.obstruction, obstructions),
        *map(scripts.repeater, repeaters),
        *map(scripts.clock_pull, pulls),
        *map(scripts.fading, fadings),
    ]
    duration_s = duration_s or (600 if output else math.inf)
    bookmark = Bookmark(state_home() / "simulator", str(link.absolute() if link else port))
    skipped_s = 0.0 if output or afresh else bookmark.elapsed_s
    for station in filter(None, (receiver, neighbour)):
        station.skip(skipped_s)
    note(f"Simulated at {list(position)}; highest: {' '.join(receiver.high_satellites())}")
    if skipped_s:
        note(f"The sky goes on {duration_words(skipped_s)} after its beginning; --afresh starts it anew.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the link is removed
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        target: Path | int | None = link or port
        try:
            for played, path in ((receiver, output), (neighbour, neighbour_output)):
                if played and path:
                    target = path
                    file = stack.enter_context(path.open("wb"))
                    file.writelines(played.next_epoch() for _ in range(round(duration_s * rate_hz)))
            if output:
                return
            line = PseudoTerminal(link) if link else LoopbackRelay(port or 0)
            stack.callback(line.close)
            stack.callback(bookmark.close)
            if relay := (target := neighbour_port) and LoopbackRelay(target):
                stack.callback(relay.close)
        except OSError as error:
            raise InputError(f"cannot open {target}: {describe(error)}") from None
        wire, started_s = Wire(firmware), time.monotonic()
        for count in itertools.takewhile(lambda count: count < duration_s * rate_hz, itertools.count(1)):
            bookmark.keep(skipped_s + count / rate_hz)
            sky = receiver.next_epoch() if firmware.model.has_raw else b""
            if factory:
                wire.epoch(sky)
            else:
                line.write(sky + b"".join(firmware.epoch(b"")))
            if neighbour and relay:
                relay.write(neighbour.next_epoch())
            while True:
                if factory:
                    line.write(wire.exchange(line.read(), line.baud, time.monotonic() * speed))
                else:
                    line.write(firmware.answer(line.read()))
                if (left_s := started_s + count / rate_hz / speed - time.monotonic()) <= 0:
                    break
                time.sleep(min(left_s, 0.02))


def _firmware(model: str, factory: str | None, to_file: bool) -> Firmware:
    """Unless it is from the box, it sends the whole sky unasked, over a line that nothing limits."""
    if factory and to_file:
        raise InputError("--factory needs --pty or --tcp, as a file cannot be set up")
    if factory and Port[factory] not in MODELS[model].ports:
        raise InputError(f"the {model} has no {factory}")
    if factory:
        return Firmware(model, Port[factory])
    quiet = {f"CFG_{port.name}OUTPROT_NMEA": 0 for port in MODELS[model].ports}
    return Firmware(model, saved=quiet | {baud_key(Port.UART1): 921600})
