"""What the benchmarks share: measuring a whole process, and RTKLIB's settings for single mode with RAIM."""

import os
import subprocess
import sys
import time

STATIOND = (sys.executable, "-m", "stationd")
RAIM_OPTIONS = """\
pos1-posmode=single
pos1-elmask=10
pos1-ionoopt=brdc
pos1-tropopt=saas
pos1-posopt5=on
pos1-navsys=61
out-outstat=residual
"""


def measured(*command, cwd=None):
    """Wall-clock seconds, and the peak MiB of its largest process."""
    started_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started_s, usage.ru_maxrss / 1024
