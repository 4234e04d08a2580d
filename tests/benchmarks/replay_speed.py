"""`replay` beside RTKLIB, and how it grows with the length of a recording."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.processes import RAIM_OPTIONS, STATIOND, measured
from tests.support.outside import program, recording

# In a process of its own: a child's peak memory counts its parent's.
UNPACK = "import hatanaka, sys; open(sys.argv[2], 'wb').write(hatanaka.decompress(sys.argv[1]))"
ROUNDS = 3


def best(*commands):
    """They take turns, so that a busy host slows them alike."""
    rounds = [[measured(*each) for each in commands] for _ in range(ROUNDS)]
    return [min(each) for each in zip(*rounds, strict=True)]


def first_epochs(source, target, count):
    with source.open() as lines, target.open("w") as file:
        for line in lines:
            if (count := count - line.startswith(">")) < 0:
                break
            file.write(line)


with tempfile.TemporaryDirectory() as folder:
    whole, tenth, navigation, options, page = (
        Path(folder, file) for file in ("whole.obs", "tenth.obs", "whole.nav", "raim.conf", "report.html")
    )
    options.write_text(RAIM_OPTIONS.replace("out-outstat=residual", ""))
    for name in ("tlse-1hz", "esbc-day"):
        for packed, plain in zip(recording(name).files, (whole, navigation), strict=True):
            measured(sys.executable, "-c", UNPACK, packed, plain)
        (own_s, _), (peer_s, _) = best(
            (*STATIOND, "replay", whole, navigation), (program("rnx2rtkp"), "-k", options, whole, navigation)
        )
        print(
            f"{name}: stationd {own_s:.2f} s, rnx2rtkp {peer_s:.2f} s, ratio {own_s / peer_s:.2f}", flush=True
        )

    first_epochs(whole, tenth, 288)
    for more in ((), ("--report", page)):
        (long_s, long_mib), (short_s, short_mib) = (
            measured(*STATIOND, "replay", each, navigation, *more) for each in (whole, tenth)
        )
        print(
            f"ten times as long{' with --report' if more else ''}: time x{long_s / short_s:.1f}, memory x{long_mib / short_mib:.2f} ({long_mib:.0f} MiB)"
        )
