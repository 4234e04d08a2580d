"""The stored form of what is known of the antenna's place. Vectors are east, north and up; matrices go by rows."""

from collections.abc import Iterable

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
from stationd.storage.stored import Stored

# The normal matrix and vector; seconds watched, on one band, and with few satellites; their phasor;
# and from version 3 on, the sum of the roots of the seconds in each run.
_Equations = list[float]


class _Baseline(Stored):
    """The equations are of the baseline less that between the two points."""

    own_ecef_m: Ecef
    neighbour_ecef_m: Ecef
    stated_ecef_m: Ecef | None
    usual: _Equations
    held: list[_Equations]
    present: _Equations
    elsewhere_s: float
    changed_s: float
    furthest_m: float
    unproven_s: float


class Antenna(Stored):
    stretches: list[_Equations]  # the segments, each led by whether it follows a break
    home: _Equations | None  # the usual place
    path: list[float] | None  # the displacement and its covariance
    furthest_m: float
    baseline: _Baseline | None = None  # to the neighbour
    noise: list[tuple[float, float, float, float]]  # a window's seconds; horizontal, vertical, and windows


def write(memory: Memory) -> Document:
    place = memory.position_history
    return {
        "stretches": [[each.after_break, *_write_equations(each.equations)] for each in place.segments],
        "home": place.usual and _write_equations(place.usual),
        "path": place.path and _rounded((*place.path.enu_m, *place.path.covariance_m2.ravel())),
        "furthest_m": place.furthest_m,
        "baseline": _write_baseline(memory.baseline),
        "noise": [
            _rounded((span_s, each.horizontal, each.vertical, each.spans))
            for span_s, each in memory.window_noise.items()
        ],
    }


def read(stored: Antenna, memory: Memory) -> None:
    """Raises ValueError for a wrong count of numbers, and for a covariance that cannot be."""
    segments = [Segment(_read_equations(rest), bool(after_break)) for after_break, *rest in stored.stretches]
    path = stored.path
    memory.position_history = PositionHistory(
        segments=segments or [Segment()],
        usual=_read_equations(stored.home) if stored.home else None,
        path=Vector(np.array(path[:3]), _matrix(path[3:], least=1e-12)) if path else None,
        furthest_m=stored.furthest_m,
    )
    memory.window_noise = {span_s: WindowNoise(*rest) for span_s, *rest in np.abs(stored.noise).tolist()}
    if baseline := stored.baseline:
        memory.baseline = BaselineHistory(
            usual=_read_equations(baseline.usual),
            held=list(map(_read_equations, baseline.held)),
            present=_read_equations(baseline.present),
            **baseline.model_dump(exclude={"usual", "held", "present"}),
        )


def _write_baseline(history: BaselineHistory) -> Document | None:
    if not (history.own_ecef_m and history.neighbour_ecef_m):
        return None
    return {name: getattr(history, name) for name in _Baseline.model_fields} | {
        "usual": _write_equations(history.usual),
        "held": list(map(_write_equations, history.held)),
        "present": _write_equations(history.present),
    }


def _write_equations(each: NormalEquations) -> _Equations:
    times_s = (each.watched_s, each.one_band_s, each.sparse_s, each.daily_s.real, each.daily_s.imag)
    return _rounded((*each.matrix.ravel(), *each.vector, *times_s, each.root_s))


def _read_equations(values: _Equations) -> NormalEquations:
    watched_s, one_band_s, sparse_s, real_s, imaginary_s = values[12:17]
    (root_s,) = values[17:] or [0.0]
    matrix, vector = _matrix(values[:9], least=-1e-3), np.array(values[9:12])
    daily_s = complex(real_s, imaginary_s)
    return NormalEquations(matrix, vector, watched_s, one_band_s, sparse_s, daily_s, root_s)


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def _matrix(values: list[float], least: float) -> Floats:
    """`least` is the smallest eigenvalue that it may have."""
    matrix = np.reshape(values, (3, 3))
    if np.linalg.eigvalsh(matrix).min() < least:
        raise ValueError("not positive")
    return matrix
