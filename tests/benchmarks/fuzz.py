"""A longer run of the tests' fuzzer: `python -m tests.benchmarks.fuzz [ROUNDS]`."""

import sys
import tempfile
from pathlib import Path

from tests.support.fuzzing import fuzz

rounds = int(sys.argv[1]) if sys.argv[1:] else 200
with tempfile.TemporaryDirectory() as folder:
    for kind in ("ubx", "rtcm", "rinex"):
        print(
            f"{kind}: {rounds} inputs with {fuzz(kind, rounds, Path(folder))} mutated frames or lines, no crash"
        )
