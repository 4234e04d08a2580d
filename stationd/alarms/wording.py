"""Phrases that several alarms share."""

from itertools import pairwise

_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s"))


def duration_words(duration_s: float) -> str:
    """In at most two units, such as "2 h 5 min"."""
    whole_s = round(duration_s)
    for (large_s, large), (small_s, small) in pairwise(_UNITS):
        if whole_s >= large_s:
            rest = whole_s % large_s // small_s
            return f"{whole_s // large_s} {large}" + (f" {rest} {small}" if rest else "")
    return f"{whole_s} s"


def title(kind_title: str, subject: str | None) -> str:
    return f"{kind_title}: {subject}" if subject else kind_title
