"""What the monitor takes across a restart, and its stored form."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from stationd.gnss.earth import Ecef
from stationd.gnss.ephemeris import GlonassEphemeris, KeplerEphemeris
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.checks.carrier import Bias
from stationd.integrity.report import Reason

VERSION = 1


class SavedState(BaseModel):
    """Stored as JSON under the field names here and in the records: renaming one needs a new VERSION."""

    model_config = ConfigDict(ser_json_inf_nan="strings", defer_build=True)

    version: int
    time_s: float
    ecef_m: Ecef
    ephemerides: list[KeplerEphemeris | GlonassEphemeris]
    ionospheres: list[IonosphereParameters]
    excluded: dict[int, Reason]
    biases: dict[int, Bias]
    displacement_enu_m: Ecef


def write(state: SavedState) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(state.model_dump_json())
    return document


def read(document: dict[str, Any]) -> SavedState | None:
    """None for a state that is damaged, or of another version."""
    try:
        state = SavedState.model_validate_json(json.dumps(document))
    except ValidationError:
        return None
    keys = (*state.excluded, *state.biases, *(each.satellite for each in state.ephemerides))
    return state if state.version == VERSION and all(0 <= key < SATELLITE_SLOTS for key in keys) else None
