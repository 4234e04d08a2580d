"""One layer of compression, undone chunk by chunk: in bounded memory, and without a temporary file."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import IO, Any

from stationd.errors import InputError

CHUNK_BYTES = 1 << 16
DAMAGE = (EOFError, ValueError, zlib.error, gzip.BadGzipFile, lzma.LZMAError)
_MOST_LZMA_BYTES = 80 << 20  # xz -9 needs 65 MiB, while a header may ask for 4 GiB
_MAGIC_BYTES = 6
# ncompress only writes to a stream, and cannot be stopped. In a process of its own it can be read from, and killed.
_UNCOMPRESS = "import ncompress, sys; ncompress.decompress(sys.stdin.buffer, sys.stdout.buffer)"


def decompressed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """What is not compressed passes as it is."""
    start, chunks = peek(chunks, _MAGIC_BYTES)
    if start.startswith(b"\x1f\x8b"):
        yield from _chunks_of(gzip.GzipFile(fileobj=_as_file(chunks)))
    elif start.startswith(b"BZh") and start[4:6] == b"1A":
        yield from bunzipped(chunks)
    elif start.startswith(b"\xfd7zXZ"):
        yield from unpacked_lzma(chunks, lzma.FORMAT_XZ)
    elif start.startswith(b"\x1f\x9d"):
        yield from piped([sys.executable, "-P", "-c", _UNCOMPRESS], chunks)
    else:
        yield from chunks


def peek(chunks: Iterator[bytes], size_bytes: int) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and all the chunks again."""
    start = b""
    while len(start) < size_bytes and (chunk := next(chunks, None)) is not None:
        start += chunk
    return start[:size_bytes], chain([start] if start else [], chunks)


def bunzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return _chunks_of(bz2.BZ2File(_as_file(chunks)))


def inflated(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A bare deflate stream, as in a zip file."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for data in chunks:
        while not inflater.eof and (chunk := inflater.decompress(data, CHUNK_BYTES)):
            data = inflater.unconsumed_tail
            yield chunk


def unpacked_lzma(chunks: Iterator[bytes], container: int) -> Iterator[bytes]:
    """Not through LZMAFile, which takes no limit on memory. Streams may follow one another, with zeros between."""
    unpacker = None
    try:
        for data in chunks:
            while data or (unpacker and not unpacker.needs_input):
                if not unpacker and not (data := data.lstrip(b"\0") if container == lzma.FORMAT_XZ else data):
                    break
                unpacker = unpacker or lzma.LZMADecompressor(container, _MOST_LZMA_BYTES)
                chunk, data = unpacker.decompress(data, CHUNK_BYTES), b""
                if unpacker.eof:
                    data, unpacker = unpacker.unused_data, None
                if chunk:
                    yield chunk
    except lzma.LZMAError as error:
        if "limit" in str(error):
            raise InputError(
                f"it needs more than {_MOST_LZMA_BYTES >> 20} MiB of memory to unpack: unpack it first"
            ) from None
        raise
    if unpacker:
        raise EOFError


def piped(command: list[str], chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Through a program. Raises what `chunks` raised, or EOFError if the program fails, after all its output."""
    errors: list[Exception] = []

    def pour(pipe: IO[bytes]) -> None:
        with suppress(BrokenPipeError), pipe:
            try:
                pipe.writelines(chunks)
            except BrokenPipeError:
                raise
            except Exception as error:
                errors.append(error)

    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdout is not None
    threading.Thread(target=pour, args=(process.stdin,), daemon=True).start()
    try:
        yield from _chunks_of(process.stdout)
        if process.wait() or errors:
            raise errors[0] if errors else EOFError
    finally:
        process.kill()
        process.stdout.close()
        process.wait()


def _chunks_of(file: Any) -> Iterator[bytes]:
    return iter(partial(file.read1, CHUNK_BYTES), b"")


class _ChunkReader(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _as_file(chunks: Iterator[bytes]) -> io.BufferedReader:
    return io.BufferedReader(_ChunkReader(chunks))
