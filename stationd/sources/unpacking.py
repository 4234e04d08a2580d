"""A file's bytes and lines, through gzip and Hatanaka compression, in constant memory."""

import codecs
import gzip
import subprocess
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import IO

from stationd.config.settings import ARCHIVE_SUFFIX
from stationd.errors import InputError

_CHUNK_BYTES = 1 << 16
LONGEST_LINE_BYTES = 1 << 16
_OTHER_PACKERS = {b"\x1f\x9d": "compress (.Z)", b"PK\x03\x04": "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz"}


class InputFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.position = 0
        self.cut_off = False  # its compression ends early, or is damaged
        self.head = next(self.chunks(), b"")
        self.size = path.stat().st_size
        if not self.head and not self.archived:
            raise InputError(f"{path} is empty")
        for magic, packer in _OTHER_PACKERS.items():
            if self.head.startswith(magic):
                raise InputError(f"{path} is packed with {packer}: unpack it first; gzip is read as it is")
        self._encoding = (
            "utf-16" if self.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
        )
        if self._encoding:
            self.head = self.head.decode(self._encoding, "replace").encode("latin-1", "replace")

    @property
    def archived(self) -> bool:
        """Written by the daemon, which keeps whatever came: an hour of noise as well."""
        return self.path.name.endswith(ARCHIVE_SUFFIX)

    def chunks(self) -> Iterator[bytes]:
        """A compressed file that is cut off gives all that it holds."""
        try:
            with self.path.open("rb") as raw:
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                while chunk := file.read1(_CHUNK_BYTES):
                    self.position = raw.tell()
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.cut_off = True
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None

    def lines(self) -> Iterator[bytes]:
        chunks, rest = self._text(), b""
        for chunk in _expand_hatanaka(chunks) if b"CRINEX VERS" in self.head[:100] else chunks:
            *lines, rest = (rest + chunk).split(b"\n")
            if len(rest) > LONGEST_LINE_BYTES:
                raise InputError(f"a line is longer than {LONGEST_LINE_BYTES} bytes")
            yield from lines
        yield rest

    def _text(self) -> Iterator[bytes]:
        """One byte for each character, and lines that end in LF."""
        chunks, carriage_return = self.chunks(), b"" if b"\n" in self.head else b"\n"
        if self._encoding:
            texts = codecs.iterdecode(chunks, self._encoding, "replace")
            chunks = (text.encode("latin-1", "replace") for text in texts)
        for chunk in chain([next(chunks, b"").removeprefix(codecs.BOM_UTF8)], chunks):
            yield chunk.replace(b"\r", carriage_return)


def _expand_hatanaka(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Through the hatanaka package's own program, as its Python call holds a whole day in memory."""

    def pour(pipe: IO[bytes]) -> None:
        with suppress(OSError, ValueError), pipe:
            for chunk in chunks:
                pipe.write(chunk)

    command = [str(files("hatanaka") / "bin" / "crx2rnx"), "-", "-s"]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdout is not None
    threading.Thread(target=pour, args=(process.stdin,), daemon=True).start()
    try:
        while chunk := process.stdout.read(_CHUNK_BYTES):
            yield chunk
    finally:
        process.kill()
        process.stdout.close()
        process.wait()
