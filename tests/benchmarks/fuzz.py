"""A longer run of the tests' fuzzer: `... fuzz [INPUTS FOR EACH PARSER]`."""

import sys
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.test_ntrip import NOISE, check_parsers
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
settings(max_examples=10 * inputs, deadline=None, database=None)(given(NOISE, st.booleans())(check_parsers))()
print(f"NTRIP: {10 * inputs} inputs to each parser, no crash or hang")
