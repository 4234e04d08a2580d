"""`replay` beside the last release and beside RTKLIB, and how it grows with the length of a recording."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks.processes import RAIM_OPTIONS, STATIOND, measured
from tests.support.outside import program, recording

RELEASE = "f1cca46"
# In a process of its own: a child's peak memory counts its parent's.
UNPACK = "import hatanaka, sys; open(sys.argv[2], 'wb').write(hatanaka.decompress(sys.argv[1]))"
SINGLE_POINT = RAIM_OPTIONS.replace("out-outstat=residual", "")
STATIC_PPP = """\
pos1-posmode=ppp-static
pos1-frequency=2
pos1-elmask=10
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztd
pos1-tidecorr=on
pos1-navsys=61
"""


def compare(name, runs, rounds):
    """They take turns, so that a busy host slows them alike."""
    seconds = [{label: run()[0] for label, run in runs.items()} for _ in range(rounds)]
    print(f"{name}, the median of {rounds}:")
    for label in runs:
        ratios = sorted(each["stationd"] / each[label] for each in seconds)
        print(
            f"  {label}: {median(each[label] for each in seconds):.2f} s;"
            f" stationd takes {median(ratios):.2f} times that ({ratios[0]:.2f} to {ratios[-1]:.2f})",
            flush=True,
        )


def replays(release, *arguments):
    command = (*STATIOND, "replay", *arguments)
    return {"stationd": partial(measured, *command), RELEASE: partial(measured, *command, cwd=release)}


def first_epochs(source, target, count):
    with source.open() as lines, target.open("w") as file:
        for line in lines:
            if (count := count - line.startswith(">")) < 0:
                break
            file.write(line)


with tempfile.TemporaryDirectory() as folder:
    whole, tenth, navigation, page, release = (
        Path(folder, file) for file in ("whole.obs", "tenth.obs", "whole.nav", "report.html", "release")
    )
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ".", release], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=release, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", release / "stationd"], check=True)
    for name in ("tlse-1hz", "esbc-day"):
        for packed, plain in zip(recording(name).files, (whole, navigation), strict=True):
            measured(sys.executable, "-c", UNPACK, packed, plain)
        runs = replays(release, whole, navigation)
        runs["on one core"] = partial(measured, "taskset", "1", *STATIOND, "replay", whole, navigation)
        for label, text in (("single point", SINGLE_POINT), ("static PPP", STATIC_PPP)):
            (options := Path(folder, f"{label}.conf")).write_text(text)
            runs[f"rnx2rtkp, {label}"] = partial(
                measured, program("rnx2rtkp"), "-k", options, whole, navigation
            )
        compare(name, runs, rounds=5)
    week = recording("beidou-week-a")
    compare(
        "beidou-week-a", replays(release, *week.files, "--position={},{},{}".format(*week.ecef_m)), rounds=1
    )

    first_epochs(whole, tenth, 288)
    for more in ((), ("--report", page)):
        (long_s, long_mib), (short_s, short_mib) = (
            measured(*STATIOND, "replay", each, navigation, *more) for each in (whole, tenth)
        )
        print(
            f"ten times as long{' with --report' if more else ''}: time x{long_s / short_s:.1f}, memory x{long_mib / short_mib:.2f} ({long_mib:.0f} MiB)"
        )
