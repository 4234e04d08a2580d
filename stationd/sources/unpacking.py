"""A file's bytes and lines, through the packings that archives use, in constant memory."""

import bz2
import codecs
import gzip
import io
import lzma
import subprocess
import tempfile
import threading
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from importlib.resources import files
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import IO, Any

import ncompress

from stationd.config.settings import ARCHIVE_SUFFIX
from stationd.errors import InputError
from stationd.formats.rinex import compact

_CHUNK_BYTES = 1 << 16
LONGEST_LINE_BYTES = 1 << 16
_DEEPEST_PACKING = 3  # layers of compression, such as a .Z inside a .gz
_ZIP = b"PK\x03\x04"
_DAMAGE = (EOFError, ValueError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile)


def input_files(path: Path) -> list["InputFile"]:
    """One, or one for each member of a zip file."""
    try:
        with path.open("rb") as raw:
            if not raw.peek(4).startswith(_ZIP):
                return [InputFile(path)]
            members = [each.filename for each in zipfile.ZipFile(raw).infolist() if each.file_size]
    except zipfile.BadZipFile:
        raise InputError(f"{path} is a zip file that is cut off or damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not members:
        raise InputError(f"{path} is empty")
    return [InputFile(path, member) for member in members]


class InputFile:
    def __init__(self, path: Path, member: str | None = None) -> None:
        self.path, self.member = path, member
        self.name = f"{path} ({member})" if member else str(path)
        self.position = 0
        self.cut_off = False  # its compression ends early, or is damaged
        self.passed_over: Counter[str] = Counter()  # by its reader
        self.head = b""
        for chunk in self.chunks():
            self.head += chunk
            if len(self.head) >= _CHUNK_BYTES:
                break
        self.size = path.stat().st_size
        if not self.head and not self.archived:
            raise InputError(
                f"{self.name} is {'cut off or damaged at its start' if self.cut_off else 'empty'}"
            )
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
            with self.path.open("rb") as raw, ExitStack() as stack:
                file: Any = (
                    stack.enter_context(zipfile.ZipFile(raw).open(self.member)) if self.member else raw
                )
                for _ in range(_DEEPEST_PACKING):
                    file = self._unpacked(file, stack)
                while chunk := file.read1(_CHUNK_BYTES):
                    self.position = raw.tell()
                    yield chunk
        except _DAMAGE:
            self.cut_off = True
        except RuntimeError:
            raise InputError(
                f"{self.name} is encrypted, or packed in an unknown way: unpack it first"
            ) from None
        except OSError as error:
            if error.errno:
                raise InputError(f"cannot read {self.path}: {error.strerror}") from None
            self.cut_off = True  # so bzip2 reports damage

    def _unpacked(self, file: io.BufferedReader, stack: ExitStack) -> Any:
        magic = file.peek(6)
        if magic.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=file)
        if magic.startswith(b"BZh") and magic[4:6] == b"1A":
            return bz2.BZ2File(file)
        if magic.startswith(b"\xfd7zXZ"):
            return lzma.LZMAFile(file)
        if magic.startswith(b"\x1f\x9d"):  # .Z, whose library gives no stream to read from
            whole = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 - the stack closes it
            try:
                ncompress.decompress(file, whole)
            except ValueError:
                self.cut_off = True
            whole.seek(0)
            return whole
        return file

    def lines(self) -> Iterator[bytes]:
        if b"CRINEX VERS" not in self.head[:100]:
            yield from _lines(self._text())
        elif find_spec("hatanaka"):  # several times as fast, but it has a wheel only for x86
            yield from _lines(_expand_hatanaka(self._text(), self._damaged))
        else:
            try:
                yield from compact.expand(_lines(self._text(), whole=True))
            except ValueError:
                self._damaged()

    def _damaged(self) -> None:
        self.cut_off = True

    def _text(self) -> Iterator[bytes]:
        """One byte for each character, and lines that end in LF."""
        chunks, carriage_return = self.chunks(), b"" if b"\n" in self.head else b"\n"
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


def _expand_hatanaka(chunks: Iterator[bytes], on_damage: Callable[[], None]) -> Iterator[bytes]:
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
        if process.wait():
            on_damage()
    finally:
        process.kill()
        process.stdout.close()
        process.wait()
