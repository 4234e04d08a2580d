import json
import subprocess
import sys

import pytest

from tests.support.outside import recording


def evaluate(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "stationd", "evaluate", *arguments], capture_output=True, text=True
    )


def test_it_tells_a_step_it_can_see_from_one_it_cannot():
    station = recording("f9p-station")
    options = ("--trials", "3", "--step", "3", "--step", "0.3", "--format", "json")
    result = json.loads(evaluate(station.path, station.position_argument, *options).stdout)
    assert result["baseline"]["fault_alarms"] == 0
    assert [(row["trials"], row["alarmed"]) for row in result["faults"]] == [(3, 3), (3, 0)]
    for table in ("low_faults", "signal_faults"):
        assert [(row["excluded"], row["alarmed"]) for row in result[table]] == [(3, 0), (0, 0)]
    assert result["baseline"]["detectable_jump_m"] == pytest.approx(0.11, abs=0.02)


def test_a_recording_that_cannot_be_monitored_is_refused():
    result = evaluate(recording("f9p-station").path)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
