"""`replay` of a whole day beside RTKLIB, and how it grows with the length of a recording."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.processes import RAIM_OPTIONS, STATIOND, measured
from tests.support.outside import program, recording

# In a process of its own: a child's peak memory counts its parent's.
UNPACK = "import hatanaka, sys; open(sys.argv[2], 'wb').write(hatanaka.decompress(sys.argv[1]))"

with tempfile.TemporaryDirectory() as name:
    day, tenth, navigation, options = (
        Path(name, file) for file in ("day.obs", "tenth.obs", "day.nav", "raim.conf")
    )
    for packed, plain in zip(recording("esbc-day").files, (day, navigation), strict=True):
        measured(sys.executable, "-c", UNPACK, packed, plain)
    options.write_text(RAIM_OPTIONS.replace("out-outstat=residual", ""))
    with day.open() as source, tenth.open("w") as target:
        epochs = 0
        for line in source:
            if (epochs := epochs + line.startswith(">")) > 288:
                break
            target.write(line)

    peer_s, _ = min(measured(program("rnx2rtkp"), "-k", options, day, navigation) for _ in range(2))
    day_s, day_mib = min(measured(*STATIOND, "replay", day, navigation) for _ in range(2))
    tenth_s, tenth_mib = measured(*STATIOND, "replay", tenth, navigation)
    print(f"esbc-day: stationd {day_s:.2f} s, rnx2rtkp {peer_s:.2f} s, ratio {day_s / peer_s:.2f}")
    print(
        f"ten times as long: time x{day_s / tenth_s:.1f}, memory x{day_mib / tenth_mib:.2f} ({day_mib:.0f} MiB)"
    )
