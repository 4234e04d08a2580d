"""The stored form of what is known of the antenna's place. Vectors are east, north and up; matrices go by rows."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.vector import Vector
from stationd.integrity.antenna.whereabouts import Stretch, Whereabouts
from stationd.integrity.antenna.windows import Noise
from stationd.integrity.estimate.information import Information
from stationd.integrity.memory import Memory
from stationd.storage.database import Document


def write(memory: Memory) -> Document:
    place = memory.whereabouts
    return {
        "stretches": [[each.after_break, *_write_information(each.information)] for each in place.stretches],
        "home": place.home and _write_information(place.home),
        "path": place.path and _rounded((*place.path.enu_m, *place.path.covariance_m2.ravel())),
        "furthest_m": place.furthest_m,
        "noise": [
            _rounded((span_s, each.level, each.upright, each.spans))
            for span_s, each in memory.window_noise.items()
        ],
    }


def read(document: Document, memory: Memory) -> None:
    """Raises LookupError, TypeError or ValueError for damage."""
    stretches = [
        Stretch(_read_information(values), bool(after_break))
        for after_break, *values in document["stretches"]
    ]
    path = document["path"] and _numbers(document["path"])
    memory.whereabouts = Whereabouts(
        stretches=stretches or [Stretch()],
        home=_read_information(document["home"]) if document["home"] else None,
        path=None if path is None else Vector(path[:3], _covariance(path[3:], least=1e-12)),
        furthest_m=float(_numbers([document["furthest_m"]])[0]),
    )
    for span_s, level, upright, spans in (np.abs(_numbers(each)).tolist() for each in document["noise"]):
        memory.window_noise[span_s] = Noise(level, upright, spans)


def _write_information(each: Information) -> list[float]:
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


def _read_information(values: list[Any]) -> Information:
    numbers = _numbers(values)
    watched_s, one_band_s, sparse_s, real_s, imaginary_s = numbers[12:].tolist()
    return Information(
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
