"""Reading ahead changes nothing but the speed, and leaves no process behind."""

import itertools
import os
import signal
import subprocess

import numpy as np
import pytest

from stationd.errors import InputError
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import SimulatedReceiver
from stationd.sources.read_ahead import read_ahead
from tests.support.patching import patched
from tests.support.processes import POSITION, STATIOND
from tests.support.streams import next_epochs


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})


def test_the_items_come_in_order_from_another_process():
    arrays = [np.arange(6.0 * count).reshape(-1, 3).T for count in range(50)]
    with read_ahead((os.getpid(), each) for each in arrays) as items:
        makers, got = zip(*items, strict=True)
    assert os.getpid() not in makers
    assert [(each.dtype, each.tolist()) for each in got] == [(each.dtype, each.tolist()) for each in arrays]


def test_an_exception_comes_after_the_items_before_it():
    def failing():
        yield from range(21)
        raise InputError("cut off")

    got = []
    with pytest.raises(InputError, match="cut off"), read_ahead(failing()) as items:
        got.extend(items)
    assert got == list(range(21))


def test_a_reader_that_stops_early_leaves_no_child():
    with read_ahead(os.getpid() for _ in itertools.count()) as items:
        child = next(iter(items))
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_a_dead_child_is_an_error_and_not_the_end():
    with (
        pytest.raises(InputError, match="has died"),
        read_ahead(os.getpid() for _ in itertools.count()) as items,
    ):
        os.kill(next(iter(items)), signal.SIGKILL)
        list(items)


def test_one_core_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    with read_ahead(os.getpid() for _ in range(3)) as items:
        assert list(items) == [os.getpid()] * 3


@pytest.fixture
def replay(tmp_path):
    receiver = SimulatedReceiver(faults=[RangeFault(("G01",), 10, step_m=40)])
    (tmp_path / "sky.ubx").write_bytes(next_epochs(receiver, 40))

    def run(cores, *options, bug=""):
        wrapper = patched(f"import os; os.sched_getaffinity = lambda _: range({cores})", bug)
        command = [*wrapper, STATIOND, "replay", tmp_path / "sky.ubx", POSITION, *options]
        return subprocess.run(command, capture_output=True, text=True, timeout=200)

    return run


def test_a_replay_is_the_same_on_one_core_and_on_two(replay):
    one, two = (replay(cores, "--format=jsonl").stdout for cores in (1, 2))
    assert one == two and "satellite_fault" in one


def test_a_replay_whose_child_dies_says_so_in_one_line(replay, tmp_path):
    bug = "put('sources.read_ahead._send', lambda _: lambda *_: os._exit(9))"
    result = replay(2, "--rtcm-out", tmp_path / "out", bug=bug)
    assert result.returncode == 2 and result.stderr.count("\n") == 1 and "has died" in result.stderr
