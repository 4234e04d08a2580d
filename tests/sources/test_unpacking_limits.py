"""Small files that ask for much, given to the real program under caps on its memory, its time and its files."""

import bz2
import gzip
import lzma
import resource
import subprocess
import zipfile
import zlib

import ncompress
import pytest

from stationd.simulation.receiver import SimulatedReceiver
from stationd.sources.files import Replay
from tests.support.packing import zipped
from tests.support.processes import POSITION, STATIOND

CAPS = {resource.RLIMIT_AS: 1 << 30, resource.RLIMIT_CPU: 60, resource.RLIMIT_FSIZE: 1 << 20}
EPOCH = SimulatedReceiver().next_epoch()
ZEROS = bytes(1 << 20)


def xz_with_a_dictionary_of_4_gib():
    data = bytearray(lzma.compress(EPOCH))
    data[16] = 40  # in the first block's header, whose checksum follows
    data[20:24] = zlib.crc32(data[12:20]).to_bytes(4, "little")
    return data


def zip_with_a_dictionary_of_4_gib():
    data = bytearray(zipped([EPOCH], zipfile.ZIP_LZMA))
    data[36:40] = b"\xff" * 4
    return data


def as_bzip2(archive):
    archive.filelist[0].compress_type = zipfile.ZIP_BZIP2


BOMBS = {
    "gzip": (lambda: gzip.compress(EPOCH) + gzip.compress(ZEROS) * 8000, "200 times its size"),
    "bzip2": (lambda: bz2.compress(EPOCH) + bz2.compress(ZEROS) * 8000, "200 times its size"),
    "Z": (lambda: ncompress.compress(EPOCH + ZEROS * 60), "200 times its size"),
    "bzip2 in zip": (
        lambda: zipped([bz2.compress(EPOCH) + bz2.compress(ZEROS) * 8000], alter=as_bzip2),
        "200 times its size",
    ),
    "xz padding in gzip": (
        lambda: gzip.compress(lzma.compress(EPOCH)) + gzip.compress(ZEROS) * 8000,
        "200 times its size",
    ),
    "xz dictionary": (xz_with_a_dictionary_of_4_gib, "more than 80 MiB of memory"),
    "zip dictionary": (zip_with_a_dictionary_of_4_gib, "more than 80 MiB of memory"),
    "most members": (lambda: zipped([b"x"] * 10_000), "no file in the zip is a GNSS recording"),
    "too many members": (lambda: zipped([b"x"] * 10_001), "more than 10000 files"),
    "long directory": (
        lambda: zipped([b""], alter=lambda archive: archive.filelist.extend(archive.filelist * 100_000)),
        "more than 10000 files",
    ),
    "members that overlap": (
        lambda: zipped([EPOCH], alter=lambda archive: archive.filelist.extend(archive.filelist * 5000)),
        "cut off or damaged",
    ),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_with_the_cause(name, tmp_path):
    def cap():
        for kind, most in CAPS.items():
            resource.setrlimit(kind, (most, most))

    make, cause = BOMBS[name]
    (tmp_path / "bomb").write_bytes(make())
    command = [STATIOND, "replay", tmp_path / "bomb", POSITION]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert result.returncode == 2 and cause in result.stderr and len(result.stderr.splitlines()) == 1


def test_the_archive_of_a_line_that_was_stuck_is_still_read(tmp_path):
    (path := tmp_path / "20260107T12.raw.gz").write_bytes(gzip.compress(ZEROS) * 40 + gzip.compress(EPOCH))
    assert list(Replay([path]))
