"""A sample as one point of an alarm's evidence."""

import math
from datetime import UTC, datetime

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.kinds import Charts
from stationd.gnss.arrays import Flags
from stationd.gnss.satellites import (
    CONSTELLATIONS,
    SATELLITE_BY_NAME,
    SLOTS_PER_CONSTELLATION,
    constellation_of,
)
from stationd.gnss.time import iso_utc
from stationd.integrity.estimate.averages import median
from stationd.integrity.report import Reason, State, Status
from stationd.outputs.evidence.layouts import LAYOUTS
from stationd.outputs.evidence.samples import Sample
from stationd.outputs.history.points import AXES, rounded
from stationd.storage.database import Document


def point_of(cause: Cause, sample: Sample) -> Document | None:
    """None when the satellite or constellation was not measured."""
    subject = cause.kind.policy.charts
    if cause.satellite:
        own = _satellite(SATELLITE_BY_NAME[cause.satellite], sample)
    elif subject is Charts.CONSTELLATION:
        residuals_m = sample.satellites.residual_m[_members(cause, sample)]
        own = (
            {"residual_m": rounded(median(residuals_m))}
            if len(residuals_m := residuals_m[np.isfinite(residuals_m)])
            else None
        )
    else:
        own = {}
    if own is None:
        return None
    if found := sample.exceedances.get(cause):
        own |= {
            f"found_{found.unit}": rounded(found.value),
            f"found_limit_{found.unit}": rounded(found.limit),
        }
        if "error_m" in own and found.unit == "m":
            own["error_m"] = rounded(found.value)
    layout, figures = LAYOUTS[subject], sample.figures | _derived(sample.figures)
    fields = ("time_s", "state", *layout.fields, *(layout.peak or ())[:1])
    return (
        {"time": iso_utc(datetime.fromtimestamp(sample.time_s, UTC))}
        | {each: figures.get(each) for each in fields}
        | own
    )


def is_left_out(cause: Cause, sample: Sample) -> bool:
    """Whether rovers were denied the satellite, one of its signals, or the whole constellation."""
    if cause.satellite:
        satellite = SATELLITE_BY_NAME[cause.satellite]
        reasons = sample.signals.reason[sample.signals.satellite == satellite].tolist()
        return any(Reason(each).status is Status.EXCLUDED for each in reasons)
    reasons = sample.satellites.reason[_members(cause, sample)].tolist()
    return bool(reasons) and all(reasons)


def is_awaited(cause: Cause, sample: Sample) -> bool:
    if cause.satellite:
        return constellation_of(SATELLITE_BY_NAME[cause.satellite]) in sample.awaited
    return any(each.title == cause.constellation for each in sample.awaited)


def zeroed(points: list[Document]) -> list[Document]:
    """The carrier has no zero of its own, so it is counted from the first point."""
    first_m = points[0].get("carrier_residual_m") if points else None
    if first_m is None:
        return points
    return [each | {"carrier_residual_m": round(each["carrier_residual_m"] - first_m, 3)} for each in points]


def _members(cause: Cause, sample: Sample) -> Flags:
    group = next((each for each in CONSTELLATIONS if each.title == cause.constellation), -1)
    members: Flags = sample.satellites.satellite // SLOTS_PER_CONSTELLATION == group
    return members


def _satellite(satellite: int, sample: Sample) -> Document | None:
    table, signals = sample.satellites, sample.signals
    row = int(table.satellite.searchsorted(satellite))
    if (
        row == len(table.satellite)
        or table.satellite[row] != satellite
        or not math.isfinite(table.residual_m[row])
    ):
        return None
    own, reason = signals.satellite == satellite, Reason(table.reason[row])
    residuals_m = signals.residual_m[own].tolist()
    left_out_m = [
        residual_m
        for residual_m, each in zip(residuals_m, signals.reason[own].tolist(), strict=True)
        if reason is Reason.CONSISTENT and Reason(each).status is Status.EXCLUDED
    ]
    figures = {
        "residual_m": table.residual_m[row],
        "code_residual_m": residuals_m[0],
        "signal_residual_m": max(left_out_m, key=abs, default=None),
        "neighbour_residual_m": shared.neighbour_code_m
        if (shared := sample.neighbour.get(satellite))
        else None,
        "carrier_residual_m": sample.carrier_m[row],
        "error_m": max([table.residual_m[row], *left_out_m], key=abs),
        **{
            name: getattr(table, name)[row]
            for name in ("limit_m", "cn0_dbhz", "elevation_deg", "azimuth_deg")
        },
    }
    return {name: rounded(value) for name, value in figures.items()} | {"status": reason.status.value}


def _derived(figures: Document) -> Document:
    def length_m(prefix: str) -> float:
        return math.hypot(*(figures.get(f"{prefix}{axis}_m") or 0.0 for axis in AXES))

    # One epoch's position counts only once it is so far off that the station is in fault.
    epoch_m = length_m("") if figures["state"] == State.FAULT else 0.0
    return {
        "moved_m": round(length_m("moved_"), 3),
        "neighbour_m": round(length_m("neighbour_"), 3),
        "distance_m": round(max(length_m("antenna_"), figures.get("stream_error_m") or 0.0, epoch_m), 3),
        "unused": figures["tracked"] - figures["used"],
    }
