"""A longer run of the tests' fuzzer: `... fuzz [INPUTS FOR EACH PARSER]`."""

import sys
import tempfile
from pathlib import Path

from tests.support.fuzzing import PARSERS, Fuzzer

inputs = int(sys.argv[1]) if sys.argv[1:] else 1000
with tempfile.TemporaryDirectory() as folder:
    for parser in PARSERS:
        fuzzer = Fuzzer(parser, Path(folder))
        fuzzer.run(inputs)
        print(
            f"{parser}: {inputs} inputs, {fuzzer.mutations} mutated frames or lines, no crash or hang",
            flush=True,
        )
