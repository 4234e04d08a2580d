"""The JSON fields that a survey has both alone and against a neighbour."""

from typing import Any

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site
from stationd.gnss.vector import Vector
from stationd.integrity.survey import Survey


def survey_fields(
    survey: Survey, mark_m: Ecef, uncertainty_enu_m: Floats, antenna_height_m: float, moved: Vector | None
) -> dict[str, Any]:
    site = Site.at(mark_m)
    return {
        "ecef_m": [round(part, 3) for part in mark_m],
        "uncertainty_enu_m": uncertainty_enu_m.round(3).tolist(),
        "span_s": round(survey.span_s, 3),
        "epochs": survey.epochs,
        "latitude_deg": round(site.latitude_deg, 9),
        "longitude_deg": round(site.longitude_deg, 9),
        "ellipsoidal_height_m": round(site.ellipsoidal_height_m, 3),
        "antenna_height_m": antenna_height_m,
        "moved_m": moved and round(moved.length_m, 2),
    }
