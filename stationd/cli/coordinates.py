"""`stationd survey --write`: new coordinates go into a station's settings."""

import math
import os
import re
from collections.abc import Sequence

from stationd.cli.messages import note
from stationd.cli.station import Station
from stationd.config.editing import write_values
from stationd.config.loading import load_settings, settings_text
from stationd.config.settings import StationSettings
from stationd.errors import InputError

_PROVISIONAL_TOLERANCE = r"(?m)^tolerance_m\s*=.*# remove this line once"  # as `stationd init` writes it


def check_writable(station: Station) -> None:
    """Before the survey, which may take an hour."""
    if not (station.path and (station.closed or station.path.is_file())):
        raise InputError("--write needs a settings file: name it with --config, or run `stationd init`")
    if not (os.access(station.path, os.W_OK) and os.access(station.path.resolve().parent, os.W_OK)):
        raise InputError(f"{station.path} is closed to you: run this command again with sudo")


def write_coordinates(
    station: Station, ecef_m: Sequence[float], height_m: float, origin: str, uncertainty_m: float = 0.0
) -> None:
    """`ecef_m` is the mark, and the antenna is `height_m` above it."""
    assert station.path
    before = load_settings(station.path, secrets=False).station
    values: dict[str, object] = {
        "ecef_m": [round(part, 4) for part in ecef_m],
        **dict.fromkeys(("latitude_deg", "longitude_deg", "ellipsoidal_height_m")),
    }
    if height_m != before.antenna_height_m:
        values["antenna_height_m"] = height_m
    provisional = re.search(_PROVISIONAL_TOLERANCE, settings_text(station.path))
    if provisional and uncertainty_m <= StationSettings().tolerance_m:
        values["tolerance_m"] = None
    write_values(station.path, "station", values, origin)
    old_m = before.position_ecef_m
    change = f", {math.dist(old_m, ecef_m):.2f} m from the old ones, which stay as a comment" if old_m else ""
    note(f"Wrote the coordinates into {station.path}{change}.")
    note(f"A running daemon takes them with `{station.invocation.command('reload')}`.")
