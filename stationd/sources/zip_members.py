"""A zip file's members (PKWARE's APPNOTE.TXT).

zipfile reads the directory, once. It does not read the members: it would read the directory again for each, and it
unpacks bzip2 and LZMA without a limit on memory.
"""

import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from stationd.errors import InputError
from stationd.sources.decompression import bunzipped, inflated, peek, unpacked_lzma

MAGIC = b"PK\x03\x04"
_MOST_MEMBERS = 10_000
_LONGEST_DIRECTORY_BYTES = 4 << 20
# Section 4.3.7: the magic, and the lengths of the name and the extra field.
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED, _HAS_END_MARKER = 1, 2  # flags, section 4.4.4
_LZMA_HEAD_BYTES = 9  # section 5.8.8: a version and a length, and then the five bytes of properties


class _Directory(io.BufferedReader):
    """zipfile takes the directory in one read, and makes ten times its size of it."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _LONGEST_DIRECTORY_BYTES:
            raise OverflowError
        return super().read(size)


def members_of(path: Path) -> list[zipfile.ZipInfo]:
    """Those that hold anything."""
    damaged = InputError(f"{path} is a zip file that is cut off or damaged")
    crowded = InputError(f"{path} lists more than {_MOST_MEMBERS} files: unpack it first")
    try:
        with _Directory(io.FileIO(path)) as file:
            members = [each for each in zipfile.ZipFile(file).infolist() if each.file_size]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise damaged from None
    except OverflowError:
        raise crowded from None
    if len(members) > _MOST_MEMBERS:
        raise crowded
    if sum(each.compress_size for each in members) > path.stat().st_size:  # they share their data
        raise damaged
    return members


def seek_data(file: BinaryIO, member: zipfile.ZipInfo) -> None:
    if not 0 <= member.header_offset < file.seek(0, io.SEEK_END):
        raise EOFError
    file.seek(member.header_offset)
    magic, *lengths = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size))
    if magic != MAGIC:
        raise ValueError
    file.seek(sum(lengths), io.SEEK_CUR)


def contents(member: zipfile.ZipInfo, packed: Iterator[bytes]) -> Iterator[bytes]:
    methods: dict[int, Callable[[Iterator[bytes]], Iterator[bytes]]] = {
        zipfile.ZIP_STORED: iter,
        zipfile.ZIP_DEFLATED: inflated,
        zipfile.ZIP_BZIP2: bunzipped,
        zipfile.ZIP_LZMA: lambda chunks: _lzma(member, chunks),
    }
    if member.flag_bits & _ENCRYPTED or member.compress_type not in methods:
        raise InputError("it is encrypted, or packed in an unknown way: unpack it first")
    checksum = 0
    for chunk in methods[member.compress_type](packed):
        checksum = zlib.crc32(chunk, checksum)
        yield chunk
    if checksum != member.CRC:
        raise ValueError


def _lzma(member: zipfile.ZipInfo, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """With the head of a .lzma file in place of its own: the properties, and the size or all ones."""
    head, chunks = peek(chunks, _LZMA_HEAD_BYTES)
    size = b"\xff" * 8 if member.flag_bits & _HAS_END_MARKER else member.file_size.to_bytes(8, "little")
    first = head[4:] + size + next(chunks, b"")[_LZMA_HEAD_BYTES:]
    return unpacked_lzma(chain([first], chunks), lzma.FORMAT_ALONE)
