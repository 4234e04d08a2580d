"""Text laid out for the terminal's width, which is 80 columns in a pipe. No word is ever cut."""

import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence

from stationd.alarms.wording import east_north_up

_NARROWEST = 40
_KEPT_SPACE = "\0"
# A command must stay on one line to be copied, and a number belongs with its unit.
_UNBROKEN = re.compile(r"`[^`]+`|\d (?:m|km|s|min|h|d|dB|dB-Hz|%)(?!\w)")


def width() -> int:
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    """`first` and `rest` begin the lines. Names from outside may hold control characters, which are left out."""
    room = width() - len(rest)
    text = "".join(each if each.isprintable() else " " for each in text)
    text = _UNBROKEN.sub(
        lambda found: found[0].replace(" ", _KEPT_SPACE) if len(found[0]) < room else found[0], text
    )
    lines = textwrap.wrap(
        text,
        width(),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    # A word that is too long for its indented line, such as a path, begins further to the left.
    lines = [each.lstrip().rjust(width()) if len(each) > width() else each for each in lines]
    return "\n".join(lines).replace(_KEPT_SPACE, " ")


def labelled(rows: Iterable[tuple[str, str]]) -> list[str]:
    """One paragraph for each row, to the right of its label."""
    rows = list(rows)
    indent = max((len(label) for label, _ in rows), default=0) + 2
    return [wrapped(text, label.ljust(indent), " " * indent) for label, text in rows]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Numbers beside a first column of names. Columns that do not fit follow below, with those names again."""
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    parts: list[list[int]] = [[]]
    for column in range(1, len(sizes)):
        if parts[-1] and sizes[0] + sum(sizes[each] + 2 for each in (*parts[-1], column)) > width():
            parts.append([])
        parts[-1].append(column)
    lines = []
    for part in parts:
        for row in rows:
            cells = (row[each].rjust(sizes[each]) for each in part)
            lines.append("  ".join([row[0].ljust(sizes[0]), *cells]).rstrip())
        lines.append("")
    return lines[:-1]


def time_words(iso_utc: str) -> str:
    """To the second, and still as --since takes it."""
    return f"{iso_utc[:19]}Z"


def axes_words(enu_m: Iterable[float], digits: int, sigmas_m: Sequence[float] = ()) -> str:
    words = east_north_up(enu_m, digits)
    spread = ", ".join(f"{each:.{digits}f}" for each in sigmas_m)
    return f"{words} (give or take {spread} m)" if spread else words
