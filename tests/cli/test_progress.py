"""Commands that read for long show how far they are, on a terminal."""

import re

import pytest

from stationd.simulation.receiver import SimulatedReceiver
from tests.support.processes import on_terminal
from tests.support.streams import next_epochs


@pytest.mark.parametrize(("command", "passes"), [("survey", [""]), ("rinex", ["Reading", "Writing"])])
def test_each_pass_has_a_bar_that_rises_to_the_end(command, passes, tmp_path):
    receiver = SimulatedReceiver()
    (sky := tmp_path / "sky.ubx").write_bytes(next_epochs(receiver, 50))
    shown = on_terminal(command, sky, *(["--output", tmp_path / "sky.obs"] if command == "rinex" else []))
    for label in passes:
        percents = list(map(int, re.findall(rf"{label} *\[[#-]+\] +(\d+)%", shown)))
        assert percents == sorted(percents) and len(set(percents)) > 2 and percents[-1] == 100
