"""Times as people type them. All are UTC unless they state an offset."""

import re
from datetime import UTC, datetime, time, timedelta

from stationd.errors import InputError

_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_PART = r"(\d{1,6}(?:\.\d+)?)([smhd])"


def duration_s(text: str) -> float | None:
    """Such as 90s, 2h or 1h30m. None if it is none."""
    if not re.fullmatch(f"(?:{_PART})+", text := text.lower()):
        return None
    return sum(float(number) * _UNITS_S[unit] for number, unit in re.findall(_PART, text))


def moment(option: str, text: str, reference: datetime, forwards: bool) -> datetime:
    """A duration or a bare time of day is counted from `reference`, forwards or backwards."""
    sign, text = 1 if forwards else -1, text.strip()
    try:
        if (span_s := duration_s(text)) is not None:
            return reference + sign * timedelta(seconds=span_s)
        if re.match(r"\d\d?:", text):
            of_day = time.fromisoformat(text if text[1] != ":" else f"0{text}")
            found = datetime.combine(reference.date(), of_day, of_day.tzinfo or UTC).astimezone(UTC)
            # A recording that begins at 00:00:30 is still meant by 00:00.
            passed = sign * (found - reference).total_seconds() < (-3600 if forwards else 0)
            return found + sign * timedelta(days=passed)
        found = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{option}: expected a time in UTC such as 2026-01-07T03:15, 2026-01-07 or 03:15, or a duration such as 2h"
        ) from None


def check_order(since: datetime | None, until: datetime | None) -> None:
    if since and until and since > until:
        raise InputError("--since is after --until")
