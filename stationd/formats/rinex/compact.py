"""Hatanaka's compact RINEX, versions 1 and 3, for machines that lack his own program. Clock offsets are dropped."""

from collections.abc import Iterator
from itertools import islice

from stationd.formats.rinex.header import labelled

_Arc = tuple[int, list[int]]  # the order of its differences; the last value, and its differences so far


def expand(lines: Iterator[bytes]) -> Iterator[bytes]:
    """Raises ValueError where the file is damaged or cut off."""
    modern = not next(lines, b"").lstrip().startswith(b"1")
    next(lines, None)
    counts: dict[bytes, int] = {}  # of observation types, by system; version 2 has one, under b""
    for line in lines:
        yield _noted(line, counts)
        if b"END OF HEADER" in line:
            break
    marker, flag_at, names_at = (b">", 31, 41) if modern else (b"&", 28, 32)
    epoch = b""
    known: dict[bytes, tuple[list[_Arc | None], bytes]] = {}
    for line in filter(None, lines):
        if line.startswith(marker):
            epoch, known = b"", {}
        epoch = _patched(epoch, line)
        count = int(epoch[flag_at + 1 : flag_at + 4])
        if epoch[flag_at : flag_at + 1] not in b"01":
            yield epoch
            yield from (_noted(each, counts) for each in islice(lines, count))
            continue
        names = [epoch[names_at + 3 * index :][:3] for index in range(count)]
        rows = list(islice(lines, count + 1))[1:]
        before, known, texts = known, {}, []
        for name, row in zip(names, rows, strict=True):
            size = counts.get(name[:1] if modern else b"", 0)
            arcs, flags = before.get(name, ([None] * size, b""))
            *fields, change = (*row.split(b" ", size), *[b""] * size)[: size + 1]
            arcs = [_advanced(arc, field) for arc, field in zip(arcs, fields, strict=True)]
            flags = _patched(flags, change).ljust(2 * size)
            if not modern:
                flags = b"".join(flags[2 * index :][:2] if arc else b"  " for index, arc in enumerate(arcs))
            known[name] = (arcs, flags)
            texts.append([_field(arc) + flags[2 * index :][:2] for index, arc in enumerate(arcs)])
        if modern:
            yield epoch[:35]
            yield from (name + b"".join(each) for name, each in zip(names, texts, strict=True))
        else:
            for start in range(0, max(count, 1), 12):
                yield (b" " * 32 if start else epoch[:32]) + b"".join(names[start : start + 12])
            yield from (
                b"".join(each[start : start + 5]) for each in texts for start in range(0, len(each), 5)
            )


def _noted(line: bytes, counts: dict[bytes, int]) -> bytes:
    label = labelled(line)[0]
    if label == "# / TYPES OF OBSERV" and line[:6].strip():
        counts[b""] = int(line[:6])
    elif label == "SYS / # / OBS TYPES" and line[:1].strip():
        counts[line[:1]] = int(line[3:6])
    return line


def _patched(old: bytes, change: bytes) -> bytes:
    """A space keeps a character, and & blanks it."""
    pairs = zip(old.ljust(len(change)), change.ljust(len(old)), strict=True)
    return bytes(before if after == ord(" ") else after for before, after in pairs).replace(b"&", b" ")


def _advanced(arc: _Arc | None, field: bytes) -> _Arc | None:
    if not field:
        return None
    if field[1:2] == b"&":
        return int(field[:1]), [int(field[2:])]
    if arc is None:
        raise ValueError("a difference follows no value")
    order, values = arc
    values = [*values[:order], int(field)]
    for index in reversed(range(len(values) - 1)):
        values[index] += values[index + 1]
    return order, values


def _field(arc: _Arc | None) -> bytes:
    return b"%14.3f" % (arc[1][0] / 1000) if arc else b" " * 14
