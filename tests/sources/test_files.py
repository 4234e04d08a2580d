"""Recordings as people save them hold the same records as the clean ones."""

import bz2
import gzip
import lzma
import re
import zipfile
from dataclasses import astuple

import hatanaka
import ncompress
import pytest

from stationd.errors import InputError
from stationd.formats.framer import ubx_frame
from stationd.gnss.records import Epoch, IonosphereParameters
from stationd.simulation.receiver import SimulatedReceiver
from stationd.sources.files import Replay
from tests.support.packing import zipped
from tests.support.rtklib import convbin
from tests.support.streams import next_epochs

EPOCHS = 12
SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "trimmed": lambda text: re.sub(r"(?m) +$", "", text).encode(),
    "d_exponents": lambda text: re.sub(r"(?<=\d)[ED](?=[-+]\d\d)", "D", text).encode(),
    "small_exponents": lambda text: re.sub(r"(?<=\d)[ED](?=[-+]\d\d)", "e", text).encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf_16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "accents": lambda text: (text[:58] + "üé" + text[60:]).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "compress": lambda text: ncompress.compress(text.encode()),
    "xz_streams": lambda text: bytes(4).join(lzma.compress(each.encode()) for each in (text[:99], text[99:])),
    "zip_stored": lambda text: zipped([ncompress.compress(text.encode())]),
    "zip_bzip2": lambda text: zipped([text], zipfile.ZIP_BZIP2),
    "zip_lzma": lambda text: zipped([text], zipfile.ZIP_LZMA),
    "zip": lambda text: zipped([gzip.compress(text.encode()), b"Dear user"], zipfile.ZIP_DEFLATED),
}


@pytest.fixture(scope="module")
def ubx():
    receiver = SimulatedReceiver()
    return next_epochs(receiver, EPOCHS)


@pytest.fixture(scope="module", params=["2.11", "3.03"])
def rinex(request, ubx, tmp_path_factory):
    """The texts of the observation and navigation files."""
    (source := tmp_path_factory.mktemp("rinex") / "sky.ubx").write_bytes(ubx)
    return [file.read_text() for file in convbin(source, source.parent, version=request.param)]


@pytest.fixture
def read(tmp_path):
    def records(*contents):
        paths = [tmp_path / str(index) for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [
            ("epoch", each.time, each.code_m.tobytes(), each.carrier_m.tobytes())
            if isinstance(each, Epoch)
            else astuple(each)
            for each in Replay(paths)
        ]

    return records


def epochs(records):
    return [each for each in records if each[0] == "epoch"]


@pytest.mark.parametrize("saving", SAVINGS)
def test_rinex_saved_another_way(rinex, read, saving):
    clean = read(*rinex)
    assert len(epochs(clean)) == EPOCHS and len(clean) > EPOCHS + 5
    assert read(*map(SAVINGS[saving], rinex)) == clean


def test_rinex_event_records_are_passed_over(rinex, read):
    lead = ">" + " " * 30 if "\n>" in rinex[0] else " " * 28
    events = f"{lead}4  2\n{'> a note':<60}COMMENT\n{'G01 is fine':<60}COMMENT\n{lead}5  0\n"
    with_events, count = re.subn(r"(?m)^(?=> 2026| 26 [ 0]1 [ 0]7)", events, rinex[0])
    assert count == EPOCHS and read(with_events, rinex[1]) == read(*rinex)


@pytest.mark.parametrize("cut_bytes", [1, 30, 77, 500])
def test_rinex_with_a_cut_off_end_loses_only_that(rinex, read, cut_bytes):
    clean, cut = read(*rinex), read(*(text[:-cut_bytes] for text in rinex))
    assert epochs(cut)[: EPOCHS - 1] == epochs(clean)[: EPOCHS - 1]
    assert len(cut) >= len(clean) - 2 and len([each for each in cut if each not in clean]) <= 1


def test_ubx_behind_a_text_header_and_cut_mid_frame(ubx, read):
    clean = read(ubx)
    assert read("# Name: roof\r\n# µblox, $GPGGA off\r\n".encode("latin-1") + ubx) == clean
    assert read(ubx_frame(b"\x02\x15", bytes(999))[:300] + ubx) == clean
    assert read(ubx[:-100]) == clean[:-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"     3.04 RINEX VERSION / TYPE" + b" " * 200_000, "a line is longer than 65536"),
        (lambda: b"     3.04 RINEX VERSION / TYPE" + b"\n" * 20_000, "longer than 10000 lines"),
        (lambda: gzip.compress(bytes(1 << 20)) * 20_000, "not a GNSS recording"),  # 20 GiB of nothing
        (lambda: bz2.compress(b"anything")[:-12], "cut off or damaged"),
        (lambda: zipped([b"anything"])[:-12], "zip file that is cut off"),
    ],
)
def test_input_beyond_the_limits_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content())


def notes_on(folder, *contents):
    for index, content in enumerate(contents):
        (folder / str(index)).write_bytes(content)
    replay = Replay([folder / str(index) for index in range(len(contents))])
    return list(replay), " ".join(replay.notes)


def test_the_unfinished_end_of_the_archive_is_no_damage_but_that_of_a_recording_is(ubx, tmp_path):
    for name, data, notes in (
        ("20260107T12.raw.gz", ubx[:-100], []),
        ("20260107T13.raw.gz", ubx[:-100] + ubx[:-100], ["1 damaged frames were passed over"]),
        ("roof.ubx.gz", ubx[:-100], ["1 damaged frames were passed over"]),
    ):
        (tmp_path / name).write_bytes(gzip.compress(data))
        assert list(replay := Replay([tmp_path / name])) and replay.notes == notes


@pytest.mark.parametrize(
    "pack",
    [
        lambda data: lzma.compress(data)[:-30],
        lambda data: gzip.compress(ncompress.compress(data))[:-30],
        lambda data: zipped([data]).replace(data[-30:], bytes(30)),
    ],
)
def test_a_damaged_packing_gives_what_it_holds_and_a_note(ubx, pack, tmp_path):
    records, notes = notes_on(tmp_path, pack(ubx))
    assert sum(isinstance(each, Epoch) for each in records) >= EPOCHS - 2 and "cut off or damaged" in notes


@pytest.mark.parametrize("line", ["G  100", "G  100   1 C1C"])
def test_scale_factors_are_taken_off(rinex, line, tmp_path):
    header, end, body = rinex[0].partition(" " * 60 + "END OF HEADER")
    label = line.ljust(60) + "SYS / SCALE FACTOR\n"
    if " 2.11 " in header[:12]:
        label = ("   100" + "     1    C1" * (len(line) > 6)).ljust(60) + "OBS SCALE FACTOR\n"
    plain, scaled = (notes_on(tmp_path, (header + each + end + body).encode())[0][-1] for each in ("", label))
    assert scaled.code_m[0] == pytest.approx(plain.code_m[0] / 100)
    assert scaled.carrier_m[0] == pytest.approx(plain.carrier_m[0] / (1 if len(line) > 6 else 100))


def test_whatever_is_passed_over_is_said(rinex, tmp_path):
    observations, navigation = (each.encode() for each in rinex)
    assert notes_on(tmp_path, observations, navigation)[1] == ""
    assert "1 damaged or cut-off records" in notes_on(tmp_path, observations, navigation[:-170])[1]
    assert "cut off or damaged" in notes_on(tmp_path, hatanaka.rnx2crx(observations)[:-500])[1]
    assert (
        "1 damaged fields"
        in notes_on(tmp_path, re.sub(rb"\d\.(\d{3}[ \d]{2} +\S+\s*)$", rb"x.\1", observations))[1]
    )
    assert "(2): passed over" in notes_on(tmp_path, zipped([observations, navigation, b"Dear user"]))[1]


def test_the_ionosphere_records_of_version_4_02_are_read_with_their_subtype(rinex, tmp_path):
    numbers = "".join(f"{1e-8:19.12E}" for _ in range(3))
    record = f"    2020 01 01 00 00 00{numbers}\n    {numbers}{1e5:19.12E}\n    {1e5:19.12E}\n"
    header = f"{'     4.02           N':<40}{'M':<20}RINEX VERSION / TYPE\n{'':<60}END OF HEADER\n"
    text = f"{header}> ION J02 LNAV WIDE\n{record}> ION J02 LNAV JAPN\n{record}"
    records, notes = notes_on(tmp_path, rinex[0].encode(), text.encode())
    assert sum(isinstance(each, IonosphereParameters) for each in records) == 1
    assert "1 ION LNAV JAPN records" in notes
