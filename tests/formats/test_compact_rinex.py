"""Our reading of compact RINEX, against Hatanaka's own program."""

from dataclasses import fields
from itertools import islice

import hatanaka
import numpy as np
import pytest

from stationd.gnss.records import Epoch
from stationd.sources import unpacking
from stationd.sources.files import Replay
from tests.support.outside import recording


@pytest.mark.parametrize("name", ["tlse-g27-fault", "kms3-rinex4", "amc2-storm", "galb-346"])
def test_it_gives_the_same_epochs_and_notices_a_cut(name, monkeypatch, tmp_path):
    def epochs():
        return list(islice((each for each in Replay([path]) if isinstance(each, Epoch)), 120))

    packed = hatanaka.rnx2crx(hatanaka.decompress(recording(name).path.read_bytes()))
    (path := tmp_path / "packed").write_bytes(packed)
    theirs = epochs()
    monkeypatch.setattr(unpacking, "find_spec", lambda _: None)
    for ours, expected in zip(epochs(), theirs, strict=True):
        for each in fields(Epoch):
            np.testing.assert_array_equal(getattr(ours, each.name), getattr(expected, each.name))
    path.write_bytes(packed[:30_000])
    assert len(list(replay := Replay([path]))) > 3 and "cut off" in replay.notes[0]
