import pytest

from stationd.simulation.firmware import Firmware
from tests.support.bench import Rig


@pytest.fixture
def rig(monkeypatch):
    rigs = []

    def wire_up(model, port=None, saved=None, **options):
        rigs.append(Rig(monkeypatch, Firmware(model, port, saved), **options))
        return rigs[-1]

    yield wire_up
    for each in rigs:
        each.stop()
