"""What the monitor takes across a restart, and its stored form."""

from pydantic import BaseModel, ConfigDict

from stationd.gnss.earth import Ecef
from stationd.gnss.ephemeris import GlonassEphemeris, KeplerEphemeris
from stationd.gnss.records import IonosphereParameters
from stationd.integrity.carrier import Bias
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
