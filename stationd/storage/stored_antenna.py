"""The stored form of what is known of the antenna's place. Vectors are east, north and up; matrices go by rows."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.vector import Vector
from stationd.integrity.estimate.information import NormalEquations
from stationd.integrity.memory import Memory
from stationd.integrity.tracking.baseline_history import BaselineHistory
from stationd.integrity.tracking.displacement import WindowNoise
from stationd.integrity.tracking.position_history import PositionHistory, Segment
from stationd.storage.database import Document

_BASELINE_NUMBERS = ("elsewhere_s", "changed_s", "furthest_m", "unproven_s")


def write(memory: Memory) -> Document:
    place = memory.position_history
    return {
        "stretches": [[each.after_break, *_write_information(each.equations)] for each in place.segments],
        "home": place.usual and _write_information(place.usual),
        "path": place.path and _rounded((*place.path.enu_m, *place.path.covariance_m2.ravel())),
        "furthest_m": place.furthest_m,
        "baseline": _write_baseline(memory.baseline),
        "noise": [
            _rounded((span_s, each.horizontal, each.vertical, each.spans))
            for span_s, each in memory.window_noise.items()
        ],
    }


def read(document: Document, memory: Memory) -> None:
    """Raises LookupError, TypeError or ValueError for damage."""
    segments = [
        Segment(_read_information(values), bool(after_break))
        for after_break, *values in document["stretches"]
    ]
    path = document["path"] and _numbers(document["path"])
    memory.position_history = PositionHistory(
        segments=segments or [Segment()],
        usual=_read_information(document["home"]) if document["home"] else None,
        path=None if path is None else Vector(path[:3], _covariance(path[3:], least=1e-12)),
        furthest_m=float(_numbers([document["furthest_m"]])[0]),
    )
    for span_s, horizontal, vertical, spans in (
        np.abs(_numbers(each)).tolist() for each in document["noise"]
    ):
        memory.window_noise[span_s] = WindowNoise(horizontal, vertical, spans)
    if baseline := document.get("baseline"):
        memory.baseline = _read_baseline(baseline)


def _write_baseline(history: BaselineHistory) -> Document | None:
    """The equations are of the baseline less that between the two points. None without a neighbour."""
    if not (history.own_ecef_m and history.neighbour_ecef_m):
        return None
    return {
        "own_ecef_m": list(history.own_ecef_m),
        "neighbour_ecef_m": list(history.neighbour_ecef_m),
        "stated_ecef_m": history.stated_ecef_m and list(history.stated_ecef_m),
        "usual": _write_information(history.usual),
        "held": [_write_information(each) for each in history.held],
        "present": _write_information(history.present),
        **{name: getattr(history, name) for name in _BASELINE_NUMBERS},
    }


def _read_baseline(document: Document) -> BaselineHistory:
    def point(name: str) -> Ecef:
        x_m, y_m, z_m = _numbers(document[name]).tolist()
        return x_m, y_m, z_m

    return BaselineHistory(
        point("own_ecef_m"),
        point("neighbour_ecef_m"),
        point("stated_ecef_m") if document["stated_ecef_m"] else None,
        _read_information(document["usual"]),
        [_read_information(each) for each in document["held"]],
        _read_information(document["present"]),
        *_numbers([document[name] for name in _BASELINE_NUMBERS]).tolist(),
    )


def _write_information(each: NormalEquations) -> list[float]:
    """The normal matrix and vector; seconds watched, on one band, and with few satellites; their phasor."""
    return _rounded(
        (
            *each.matrix.ravel(),
            *each.vector,
            each.watched_s,
            each.one_band_s,
            each.sparse_s,
            each.daily_s.real,
            each.daily_s.imag,
        )
    )


def _read_information(values: list[Any]) -> NormalEquations:
    numbers = _numbers(values)
    watched_s, one_band_s, sparse_s, real_s, imaginary_s = numbers[12:].tolist()
    return NormalEquations(
        _covariance(numbers[:9], least=-1e-3),
        numbers[9:12],
        watched_s,
        one_band_s,
        sparse_s,
        complex(real_s, imaginary_s),
    )


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def _numbers(values: list[Any]) -> Floats:
    if not all(math.isfinite(each) for each in values):
        raise ValueError("not a number")
    return np.array(values, dtype=float)


def _covariance(values: Floats, least: float) -> Floats:
    matrix = values.reshape(3, 3)
    if np.linalg.eigvalsh(matrix).min() < least:
        raise ValueError("not positive")
    return matrix
