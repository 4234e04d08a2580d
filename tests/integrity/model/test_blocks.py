"""A replay models blocks of epochs, and the daemon one at a time. Both must give the same."""

from dataclasses import replace

import numpy as np
import pytest

from stationd.errors import InputError
from stationd.gnss.atmosphere import TYPICAL_IONOSPHERE
from stationd.gnss.records import Epoch, StationPosition
from stationd.integrity.model.epoch_model import EpochModel
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.simulation.receiver import DEFAULT_ECEF_M
from tests.support.monitoring import only, position_of, records_of

SKY = "simulated 1 Hz 60 s"


def model(ecef_m=DEFAULT_ECEF_M):
    return EpochModel(ecef_m, MonitorSettings(), Mounting())


def assert_same(ours, theirs, path=""):
    if hasattr(ours, "_fields"):
        # A block numbers its pairs of signals once for all its epochs.
        for name in set(ours._fields) - ({"pair", "pairs"} if path.endswith("budget") else set()):
            assert_same(getattr(ours, name), getattr(theirs, name), f"{path}.{name}")
    elif isinstance(ours, np.ndarray):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-7, err_msg=path)
    elif isinstance(ours, dict):
        assert ours.keys() == theirs.keys(), path
    else:
        assert ours is theirs or ours == theirs, path


def assert_blocks_give_the_same(records, ecef_m=DEFAULT_ECEF_M):
    singly = list(filter(None, map(model(ecef_m).process, records)))
    blocks = list(model(ecef_m).ahead(records))
    assert len(blocks) < len(singly) / 4
    for ours, theirs in zip((each for block in blocks for each in block.epochs()), singly, strict=True):
        assert_same(ours, theirs)


def before_epoch(count, make):
    """The simulated records, with `make(that epoch)` put in its place."""
    records = list(records_of(SKY))
    index = [index for index, each in enumerate(records) if isinstance(each, Epoch)][count]
    records[index : index + 1] = make(records[index])
    return records


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda epoch: [epoch], id="nothing"),
        pytest.param(lambda epoch: [only(epoch, epoch.signal < 0)], id="an empty epoch"),
        pytest.param(lambda epoch: [only(epoch, epoch.satellite % 2 == 0)], id="half the sky"),
        pytest.param(
            lambda epoch: [replace(TYPICAL_IONOSPHERE, alpha=(3e-8, 0, 0, 0)), epoch], id="another ionosphere"
        ),
        pytest.param(
            lambda epoch: [
                StationPosition(ecef_m=None, broadcast=False, antenna_offset_enu_m=(0, 0, 2)),
                epoch,
            ],
            id="another height",
        ),
    ],
)
def test_a_block_gives_what_single_epochs_do_whatever_comes_amid_it(make):
    assert_blocks_give_the_same(before_epoch(40, make))


@pytest.mark.parametrize("name", ["f9p-station", "rtcm-split-epochs"])
def test_a_block_gives_what_single_epochs_do_on_a_recording(name):
    assert_blocks_give_the_same(records_of(name)[:900], position_of(name))


def test_the_epochs_before_damaged_input_are_not_lost():
    def damaged():
        yield from records_of(SKY)
        raise InputError("cut short")

    epochs = []
    with pytest.raises(InputError, match="cut short"):
        for block in model().ahead(damaged()):
            epochs.extend(block.epochs())
    assert len(epochs) == 60
