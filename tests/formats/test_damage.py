import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stationd.formats.framer import Framer, rtcm_frame, ubx_frame
from stationd.formats.stream import StreamDecoder
from stationd.formats.ubx.identities import RXM_RAWX
from stationd.gnss.records import Epoch
from tests.support.fuzzing import PARSERS, Fuzzer
from tests.support.outside import recording


@given(st.lists(st.tuples(st.binary(max_size=30), st.binary(max_size=60), st.booleans())), st.integers(1, 50))
def test_junk_between_frames_costs_none(pieces, chunk):
    frames = [
        ubx_frame(b"\x01\x07", payload) if ubx else rtcm_frame(b"\x3e" + payload)
        for _, payload, ubx in pieces
    ]
    data = b"".join(
        b"\xb5\x62\x02\x15\xf0\x1f" + junk + frame for (junk, _, _), frame in zip(pieces, frames, strict=True)
    )
    framer = Framer()
    assert [
        frame.data
        for start in range(0, len(data), chunk)
        for frame in framer.feed(data[start : start + chunk])
    ] == frames


def test_with_one_frame_in_a_hundred_damaged_every_intact_epoch_is_reported():
    generator, data, intact = random.Random(1), bytearray(), 0
    for frame in Framer().feed(recording("m8p-open-sky").path.read_bytes(), final=True):
        copy = bytearray(frame.data)
        if generator.random() < 0.01:
            copy[generator.choice([4, 5, generator.randrange(len(copy))])] ^= generator.randrange(1, 256)
        else:
            intact += frame.data[2:4] == RXM_RAWX
        data += copy
    assert 1180 < intact < 1205
    assert sum(isinstance(each, Epoch) for each in StreamDecoder().feed(bytes(data), final=True)) == intact


@pytest.mark.parametrize("parser", PARSERS)
def test_mutated_input_crashes_nothing(parser, tmp_path):
    fuzzer = Fuzzer(parser, tmp_path)
    fuzzer.run(10)
    assert fuzzer.mutations > 0
