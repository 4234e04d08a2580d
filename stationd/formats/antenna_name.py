"""IGS antenna names, which programs look up letter for letter (rcvr_ant.tab, ANTEX)."""

import re

# The model has up to 15 columns, and the radome's four letters stand in columns 17 to 20.
_MODEL_AND_RADOME = re.compile(r"(\S{1,15})\s+([A-Z0-9]{4})")


def igs_antenna_name(name: str) -> str:
    """With the radome in its columns, however it was spaced. Any other text stays as it is."""
    match = _MODEL_AND_RADOME.fullmatch(name.strip())
    return f"{match[1]:16}{match[2]}" if match else name
