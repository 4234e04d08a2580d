"""Latitudes and longitudes as survey reports write them."""

import re

_NUMBER = r"\d+(?:\.\d+)?"
_DEGREE, _MINUTE, _SECOND = "°º˚", "'\u2019\u2032\u00b4", '"\u201d\u2033'
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+\u2212])?\s*(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*[{_DEGREE}:]\s*|\s+)(?P<minutes>{_NUMBER})(?:(?:\s*[{_MINUTE}:]\s*|\s+)(?P<seconds>{_NUMBER}))?)?"
    rf"\s*[{_DEGREE}{_MINUTE}{_SECOND}]{{0,2}}\s*(?P<after>[NSEW])?"
)


def degrees(text: str, hemispheres: str) -> float:
    """From decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    if re.search(r"\d,\d", text):
        raise ValueError("use a decimal point, not a comma")
    if not (match := _ANGLE.fullmatch(text.strip())):
        example = f"44 24 03.123 {hemispheres[0]}"
        raise ValueError(f'expected decimal degrees, or degrees, minutes and seconds such as "{example}"')
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("minutes and seconds must be below 60, and only the last part may have decimals")
    letters = (match["before"] or "") + (match["after"] or "")
    if len(letters) > 1 or (letters and match["sign"]):
        raise ValueError("give the hemisphere once: by a sign or by a letter")
    if letters not in hemispheres:
        raise ValueError(
            f"expected {' or '.join(hemispheres)}, not {letters}; are latitude and longitude swapped?"
        )
    size_deg = sum(float(part) / 60.0**place for place, part in enumerate(parts))
    return -size_deg if letters == hemispheres[1] or match["sign"] not in (None, "+") else size_deg
