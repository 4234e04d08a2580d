"""RTKLIB as the independent program."""

import subprocess

import numpy as np

from tests.support.outside import program


def convbin(source, folder, *options, kind="ubx", version="3.03"):
    files = folder / f"{source.stem}.obs", folder / f"{source.stem}.nav"
    command = [program("convbin"), "-r", kind, "-v", version, "-f", "5", "-od", "-os", "-oi", *options]
    subprocess.run([*command, "-o", files[0], "-n", files[1], source], capture_output=True, check=True)
    return files


def solve(folder, *arguments):
    """Rows of x, y, z and quality."""
    (folder / "models.conf").write_text("pos1-ionoopt=brdc\npos1-tropopt=saas\npos1-navsys=61\n")
    command = [
        program("rnx2rtkp"),
        "-k",
        folder / "models.conf",
        "-e",
        "-o",
        folder / "solution",
        *map(str, arguments),
    ]
    subprocess.run(command, capture_output=True, check=True)
    lines = (folder / "solution").read_text().splitlines()
    return np.array([line.split()[2:6] for line in lines if not line.startswith("%")], dtype=float)
