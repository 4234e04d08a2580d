"""A file's bytes and lines, through the packings that archives use, in constant memory."""

import codecs
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from zipfile import ZipInfo

from stationd.config.settings import ARCHIVE_SUFFIX
from stationd.errors import InputError
from stationd.formats.rinex import compact
from stationd.sources import zip_members
from stationd.sources.decompression import CHUNK_BYTES, DAMAGE, decompressed, piped

LONGEST_LINE_BYTES = 1 << 16
_HEAD_BYTES = 256
_DEEPEST_PACKING = 3  # layers of compression, such as a .Z inside a .gz
# Measurements are mostly noise, and shrink some tens of times at best. The archive may hold hours of one byte from a
# stuck line, which gzip shrinks 1032 times at most.
_GREATEST_RATIO, _GREATEST_ARCHIVE_RATIO = 200, 1100
_FREE_BYTES = 16 << 20  # that any file may unpack to, whatever its size


def input_files(path: Path) -> list["InputFile"]:
    """One, or one for each member of a zip file."""
    try:
        with path.open("rb") as raw:
            is_zip = raw.peek(4).startswith(zip_members.MAGIC)
        if not is_zip:
            return [InputFile(path)]
        members = zip_members.members_of(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not members:
        raise InputError(f"{path} is empty")
    return [InputFile(path, member, _FREE_BYTES // len(members)) for member in members]


class InputFile:
    """The errors of reading it do not name it: its reader adds that, as it does to its own."""

    def __init__(self, path: Path, member: ZipInfo | None = None, free_bytes: int = _FREE_BYTES) -> None:
        self.path, self.member, self._free_bytes = path, member, free_bytes
        self.name = f"{path} ({member.filename})" if member else str(path)
        self.size = member.compress_size if member else path.stat().st_size
        self.position = 0  # of `size`
        self.cut_off = False  # its compression ends early, or is damaged
        self.passed_over: Counter[str] = Counter()  # by its reader
        try:
            start = self.start()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if not start and not self.archived:
            raise InputError(
                f"{self.name} is {'cut off or damaged at its start' if self.cut_off else 'empty'}"
            )
        self._encoding = "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
        if self._encoding:
            start = start.decode(self._encoding, "replace").encode("latin-1", "replace")
        self.head, self._has_line_feed = start[:_HEAD_BYTES], b"\n" in start

    @property
    def archived(self) -> bool:
        """Written by the daemon, which keeps whatever came: an hour of noise as well."""
        return self.path.name.endswith(ARCHIVE_SUFFIX)

    @property
    def is_rinex(self) -> bool:
        return b"RINEX VERS" in self.head[:200]

    def start(self) -> bytes:
        """Its first 64 KiB or so. They are not kept, as a zip file can have thousands of members."""
        start = b""
        for chunk in self.chunks():
            if len(start := start + chunk) >= CHUNK_BYTES:
                break
        return start

    def chunks(self) -> Iterator[bytes]:
        """A compressed file that is cut off gives all that it holds."""
        try:
            with self.path.open("rb") as raw:
                chunks = self._packed(raw)
                if self.member:
                    chunks = self._limited(zip_members.contents(self.member, chunks))
                for _ in range(_DEEPEST_PACKING):
                    chunks = self._limited(decompressed(chunks))
                yield from chunks
        except DAMAGE:
            self.cut_off = True
        except OSError as error:
            if error.errno:
                raise InputError(f"it cannot be read: {error.strerror}") from None
            self.cut_off = True  # so bzip2 reports damage

    def _packed(self, raw: BinaryIO) -> Iterator[bytes]:
        if self.member:
            zip_members.seek_data(raw, self.member)
        read_bytes = 0
        while chunk := raw.read(min(CHUNK_BYTES, self.size - read_bytes) if self.member else CHUNK_BYTES):
            self.position = read_bytes = read_bytes + len(chunk)
            yield chunk

    def _limited(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Each layer is limited, as an inner one can take long and give nothing."""
        ratio, total_bytes = _GREATEST_ARCHIVE_RATIO if self.archived else _GREATEST_RATIO, 0
        for chunk in chunks:
            if (total_bytes := total_bytes + len(chunk)) > self._free_bytes + ratio * self.position:
                raise InputError(
                    f"it unpacks to over {ratio} times its size, as no recording does: if it is one, unpack it first"
                )
            yield chunk

    def lines(self) -> Iterator[bytes]:
        if b"CRINEX VERS" not in self.head[:100]:
            yield from _lines(self._text())
            return
        try:
            if find_spec("hatanaka"):  # several times as fast, but it has a wheel only for x86
                yield from _lines(self._through_crx2rnx())
            else:
                yield from compact.expand(_lines(self._text(), whole=True))
        except ValueError:
            self.cut_off = True

    def _through_crx2rnx(self) -> Iterator[bytes]:
        """The hatanaka package's own program, as its Python call holds a whole day in memory."""
        try:
            yield from piped([str(files("hatanaka") / "bin" / "crx2rnx"), "-", "-s"], self._text())
        except EOFError:
            self.cut_off = True

    def _text(self) -> Iterator[bytes]:
        """One byte for each character, and lines that end in LF."""
        chunks, carriage_return = self.chunks(), b"" if self._has_line_feed else b"\n"
        if self._encoding:
            texts = codecs.iterdecode(chunks, self._encoding, "replace")
            chunks = (text.encode("latin-1", "replace") for text in texts)
        for chunk in chain([next(chunks, b"").removeprefix(codecs.BOM_UTF8)], chunks):
            yield chunk.replace(b"\r", carriage_return)


def _lines(chunks: Iterator[bytes], whole: bool = False) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        if len(rest) > LONGEST_LINE_BYTES:
            raise InputError(f"a line is longer than {LONGEST_LINE_BYTES} bytes")
        yield from lines
    if whole and rest:
        raise ValueError("the last line is cut off")
    yield rest
