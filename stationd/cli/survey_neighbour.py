"""What `stationd survey` says of a survey against a neighbour."""

import math
from typing import Any

import numpy as np

from stationd.cli.survey_document import survey_fields
from stationd.config.settings import StationSettings
from stationd.gnss.geodesy import Site
from stationd.integrity.survey import NeighbourResult, Survey
from stationd.outputs.documents import neighbour_document
from stationd.outputs.terminal import axes_words
from stationd.sources.neighbour_feed import NeighbourFeed

# No calibration is applied. The phase centres of two types of antenna differ by up to this: east, north, up.
_PHASE_CENTRES_M, _SAME_TYPE_M = [0.01, 0.01, 0.1], [0.005, 0.005, 0.01]
_NO_TYPE = "ADVNULLANTENNA"
_CENTIMETRES_M = 0.1


def progress(survey: Survey, feed: NeighbourFeed) -> str:
    if result := survey.against_neighbour(fixing=True):
        good = f"{result.comparison.watched_s:.0f} s with the neighbour: good to {math.hypot(*result.uncertainty_enu_m):.2f} m"
        return "; ".join(filter(None, (good, feed.problem or result.comparison.problem)))
    return f"Waiting for the neighbour: {feed.problem or feed.comparer.comparison.problem or 'too few epochs so far'}"


def document(survey: Survey, result: NeighbourResult, station: StationSettings) -> dict[str, Any]:
    assert survey.result and survey.report
    east_m, north_m, up_m = survey.antenna_offset_enu_m
    height_m, comparison = station.antenna_height_m or up_m, result.comparison
    mark_m = Site.at(result.ecef_m).displaced((-east_m, -north_m, -height_m))
    site, own_m, uncertainty_m = Site.at(mark_m), station.position_ecef_m, result.uncertainty_enu_m
    antennas = [survey.report.equipment.antenna, comparison.equipment.antenna]
    alike = antennas[0] and antennas[0] == antennas[1] and not antennas[0].startswith(_NO_TYPE)
    moved = survey.result.antenna.displacement or (comparison.change if comparison.changed else None)
    return {
        **survey_fields(survey, mark_m, uncertainty_m, height_m, moved),
        "good_enough": not (moved or comparison.misplaced)
        and math.hypot(*uncertainty_m) <= station.tolerance_m,
        "neighbour": neighbour_document(comparison, comparison.skies[-1].time_s)
        | {
            "age_s": round(comparison.age_s(survey.report.epoch.time.seconds) or 0.0, 3),
            "offset_enu_m": own_m and (site.to_enu @ np.subtract(mark_m, own_m)).round(3).tolist(),
            "ecef_m": comparison.ecef_m and [round(part, 4) for part in comparison.ecef_m],
            "ambiguities": "fixed" if result.fixed else "float",
            "antennas": antennas,
            "phase_centres_enu_m": _SAME_TYPE_M if alike else _PHASE_CENTRES_M,
        },
    }


def words(document: dict[str, Any]) -> tuple[str, list[str]]:
    """The verdict, and further remarks."""
    neighbour, (east_m, north_m, up_m) = document["neighbour"], document["uncertainty_enu_m"]
    horizontal_m, _, height_m = neighbour["phase_centres_enu_m"]
    ours, theirs = (each or "not named" for each in neighbour["antennas"])
    lines = [
        f"latitude {document['latitude_deg']:.9f}, longitude {document['longitude_deg']:.9f}, ellipsoidal height"
        f" {document['ellipsoidal_height_m']:.3f} m",
        f"In the datum of the neighbour at {neighbour['ecef_m']}, {neighbour['distance_m'] / 1000:.1f} km away;"
        f" {neighbour['watched_s']} s in common, {neighbour['ambiguities']} ambiguities",
        f"95 % uncertainty: east {east_m:.3f} m, north {north_m:.3f} m, up {up_m:.3f} m",
        f"The antennas' phase centres add up to {horizontal_m:g} m aside and {height_m:g} m in height (ours: {ours};"
        f" the neighbour's: {theirs}), and any error of its coordinates adds in full.",
    ]
    if document["antenna_height_m"]:
        lines.append(f"This is the mark, {document['antenna_height_m']:g} m below the antenna.")
    if offset_m := neighbour["offset_enu_m"]:
        lines.append(f"From the present coordinates: {axes_words(offset_m, 3)}")
    if neighbour["problem"]:
        lines.append(f"The neighbour: {neighbour['problem']}")
    if document["moved_m"] is not None:
        lines.append(
            f"Not good enough: an antenna moved {document['moved_m']} m meanwhile. This is the last baseline."
        )
    elif not document["good_enough"]:
        lines.append("Not good enough to start watching.")
    elif math.hypot(east_m, north_m, up_m) > _CENTIMETRES_M:
        lines.append("Enough to start watching. For centimetres, survey for longer.")
    else:
        lines.append(f"Good to {math.hypot(east_m, north_m, up_m):.3f} m against the neighbour.")
    return lines[-1], lines[:-1]
