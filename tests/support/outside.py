"""The recordings and the outside programs. Asking for one that is absent skips the test and says why."""

import os
import shutil
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from stationd.gnss.time import GpsTime

RECORDINGS = Path(__file__).resolve().parents[3] / "shared" / "recordings"


@dataclass(frozen=True)
class Recording:
    files: list[Path]  # those that stationd reads: precise orbits are left out
    ecef_m: tuple[float, float, float] | None
    date: GpsTime | None

    @property
    def path(self):
        return self.files[0]

    @property
    def position_argument(self):
        return "--position=" + ",".join(map(str, self.ecef_m))


def recording(name):
    index = RECORDINGS / "recordings.toml"
    if not index.exists():
        pytest.skip("needs the recordings in ../shared/recordings")
    entry = tomllib.loads(index.read_text())[name]
    date = GpsTime.from_calendar(*map(int, entry["date"].split("-")), 12) if "date" in entry else None
    files = [RECORDINGS / file for file in entry["files"] if ".SP3" not in file]
    return Recording(files, tuple(entry["ecef_m"]) if "ecef_m" in entry else None, date)


def program(name):
    return shutil.which(name) or pytest.skip(f"needs the program {name}")


def own_namespace(*options):
    """A command prefix for a user namespace: there one may mount, and even root obeys a file's mode."""
    prefix = [program("unshare"), "--user", *options]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("needs user namespaces")
    return prefix


def on_false_date(offset):
    """The environment of a process whose date is off by this much, such as "-10m"."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None) or pytest.skip(
        "needs libfaketime"
    )
    names = ("LD_PRELOAD", "FAKETIME", "FAKETIME_DONT_FAKE_MONOTONIC", "FAKETIME_FORCE_MONOTONIC_FIX")
    return os.environ | dict(zip(names, (str(library), offset, "1", "0"), strict=True))
