"""`survey` and `rinex` on a simulated day's archive at 1 Hz."""

import gzip
import tempfile
from multiprocessing import Pool
from pathlib import Path

from stationd.config.settings import ARCHIVE_SUFFIX
from stationd.simulation.receiver import SimulatedReceiver
from tests.benchmarks.processes import STATIOND, measured
from tests.support.streams import next_epochs


def write_day(folder):
    receiver = SimulatedReceiver()
    for hour in range(24):
        data = next_epochs(receiver, 3600)
        Path(folder, f"{hour:02d}{ARCHIVE_SUFFIX}").write_bytes(gzip.compress(data, 6))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with Pool(1) as pool:  # a child's peak memory counts its parent's
            pool.apply(write_day, (folder,))
        files, output = sorted(Path(folder).iterdir()), Path(folder, "day.obs.gz")
        for words in (("survey",), ("rinex",), ("rinex", "--interval", "30")):
            more = ("--output", output) * (words[0] == "rinex")
            seconds, mib = measured(*STATIOND, *words, *files, *more)
            print(f"{' '.join(words)}: {seconds:.0f} s, {mib:.0f} MiB", flush=True)
