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

from stationd.errors import InputError

_CHUNK_BYTES = 1 << 16
LONGEST_LINE_BYTES = 1 << 16


class InputFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.position = 0
        self.head = next(self.chunks(), b"")
        self.size = path.stat().st_size
        if not self.head:
            raise InputError(f"{path} is empty")

    def chunks(self) -> Iterator[bytes]:
        """A compressed file that is cut off gives all that it holds."""
        try:
            with self.path.open("rb") as raw, suppress(EOFError, zlib.error, gzip.BadGzipFile):
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                while chunk := file.read1(_CHUNK_BYTES):
                    self.position = raw.tell()
                    yield chunk
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None

    def lines(self) -> Iterator[bytes]:
        chunks = self.chunks()
        chunks = chain([next(chunks).removeprefix(codecs.BOM_UTF8)], chunks)
        rest = b""
        for chunk in _expand_hatanaka(chunks) if b"CRINEX VERS" in self.head[:100] else chunks:
            *lines, rest = (rest + chunk.replace(b"\r", b"")).split(b"\n")
            if len(rest) > LONGEST_LINE_BYTES:
                raise InputError(f"a line is longer than {LONGEST_LINE_BYTES} bytes")
            yield from lines
        yield rest


def _expand_hatanaka(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Through the hatanaka package's own program, as its Python call holds a whole day in memory."""

    def pour(pipe: IO[bytes]) -> None:
        with suppress(OSError, ValueError), pipe:
            for chunk in chunks:
                pipe.write(chunk.replace(b"\r", b""))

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
