"""A Kalman filter for an antenna that stands still, on code and carrier with broadcast orbits.
On the differences between two stations, its position is the baseline.

Its states are the position, the zenith delay, the ionosphere's error as a plane, and for each satellite
the errors of its code and of its carrier. The last two wander together, as the broadcast orbit and clock
do. Clocks are new in each update, so they enter as large errors that their ranges share.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers, count_true, some
from stationd.gnss.vector import Vector
from stationd.integrity.estimate.averages import medians
from stationd.integrity.estimate.exclusion import worst_first


class SharedStates(NamedTuple):
    """Position; zenith delay; the vertical ionosphere, and its slopes east and north towards the horizon."""

    prior_m: Floats
    walk_m2ps: Floats
    lasting_s: Floats | None = None  # with these, each is a Gauss-Markov process about its prior as well
    free_m: float = 100.0  # the sigma of a clock, or of a carrier's new constant


_ONE_STATION = SharedStates(
    np.array([100.0, 100.0, 100.0, 0.2, 3.0, 1.5, 1.5]),
    np.array([0.0, 0.0, 0.0, 3e-8, 3e-4, 5e-5, 5e-5]),  # 1 cm, 1 m and 0.4 m in an hour
)
_SHARED = len(_ONE_STATION.prior_m)
_OUTLIER_SIGMAS = 4.0  # by chance, one healthy range in 16 000
_FORGET_S = 600.0  # a satellite unseen for this long has set, and its states only cost time


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Observations:
    """One row for each satellite, as residuals at the surveyed point."""

    key: Integers  # changes when the satellite's errors become other errors
    restarted: Flags  # its carrier has a new constant
    direction: Floats
    wet_mapping: Floats
    obliquity: Floats  # 0 where two bands have removed the ionosphere
    clock: Integers  # ranges with the same number share the code's clock
    code_m: Floats
    code_sigma_m: Floats
    bias_m: Floats  # the code's lasting error, before anything is learnt of it
    bias_sigma_m: Floats
    carrier_m: Floats  # up to a constant
    carrier_sigma_m: Floats
    walk_m2ps: Floats  # of code and carrier together
    ionosphere_walk_m2ps: Floats  # of code against carrier
    multipath_walk_m2ps: Floats  # of the code alone


class PositionFilter:
    def __init__(self, shared: SharedStates = _ONE_STATION, enu_m: Floats | float = 0.0) -> None:
        self._shared, self._free_m2 = shared, shared.free_m**2
        self._state = np.zeros(_SHARED)
        self._state[:3] = enu_m
        self._covariance = np.eye(_SHARED) * shared.prior_m**2
        self._unseen_s: dict[int, float] = {}  # by key, in the order of their pairs of states

    @property
    def position(self) -> Vector:
        return Vector(self._state[:3].copy(), self._covariance[:3, :3].copy())

    def loosen(self, sigma_m: float) -> None:
        """The antenna may have jumped by about this much."""
        self._covariance[:3, :3] += np.eye(3) * sigma_m**2

    def update(self, ranges: Observations, elapsed_s: float) -> tuple[Floats, Floats, Floats]:
        """What the update adds to the position's normal matrix and vector; and how much more the
        codes and the carriers scattered than they should, as ratios of variances."""
        code, fresh = self._advance(ranges, elapsed_s)
        count, before = len(code), self._normal_equations()
        design = _design(ranges, code, len(self._state))
        observed_m = np.concatenate((ranges.code_m, ranges.carrier_m))
        group = np.concatenate((ranges.clock + 1, np.zeros(count, dtype=int)))
        noise_m2 = np.diag(np.concatenate((ranges.code_sigma_m, ranges.carrier_sigma_m)) ** 2)
        noise_m2 += self._free_m2 * (group[:, None] == group)

        innovation_m = observed_m - design @ self._state
        settled = np.concatenate((np.ones(count, dtype=bool), ~fresh))
        clock_m = medians(innovation_m[settled], group[settled], max(group.tolist()) + 1)
        innovation_m -= np.where(np.isnan(clock_m), 0.0, clock_m)[group]
        self._state[code[fresh] + 1] += innovation_m[count:][fresh]
        innovation_m[count:][fresh] = 0.0

        cross_covariance = design @ self._covariance
        weight = np.linalg.inv(cross_covariance @ design.T + noise_m2)
        trials = worst_first(weight, weight @ innovation_m)
        outliers, weight, _, sigmas = next(each for each in trials if not each[-1].max() > _OUTLIER_SIGMAS)
        sigmas[outliers] = _OUTLIER_SIGMAS
        gain = cross_covariance.T @ weight
        self._state += gain @ innovation_m
        self._covariance -= gain @ cross_covariance
        self._covariance = (self._covariance + self._covariance.T) / 2
        for row in (each for each in outliers if each >= count):  # a slip, or a satellite that drifts
            self._state[code[row - count] + 1] += innovation_m[row]
            self._covariance[code[row - count] + 1, code[row - count] + 1] += self._free_m2
        after, squares = self._normal_equations(), sigmas**2
        parts = (squares[:count].tolist(), squares[count:][~fresh].tolist())
        scatter = np.array([sum(each) / len(each) if each else np.nan for each in parts])
        return after[0] - before[0], after[1] - before[1], scatter

    def _normal_equations(self) -> tuple[Floats, Floats]:
        matrix = np.linalg.inv(self._covariance[:3, :3])
        return matrix, matrix @ self._state[:3]

    def _advance(self, ranges: Observations, elapsed_s: float) -> tuple[Integers, Flags]:
        """Returns the index of each range's code state, and whose carrier starts afresh."""
        keys = ranges.key.tolist()
        old = {key: unseen_s + elapsed_s for key, unseen_s in self._unseen_s.items()}
        kept = {key: unseen_s for key, unseen_s in old.items() if unseen_s < _FORGET_S}
        new = np.array([key not in kept for key in keys], dtype=bool)
        if some(new) or len(kept) < len(old):
            pairs = [
                _SHARED + 2 * index + part for index, key in enumerate(old) if key in kept for part in (0, 1)
            ]
            rows = np.array([*range(_SHARED), *pairs])
            size = len(rows) + 2 * count_true(new)
            state, covariance = np.zeros(size), np.zeros((size, size))
            state[: len(rows)] = self._state[rows]
            covariance[: len(rows), : len(rows)] = self._covariance.take(rows, axis=0).take(rows, axis=1)
            self._state, self._covariance = state, covariance
        waited_s = np.array([kept.get(key, 0.0) for key in keys])
        self._unseen_s = kept | dict.fromkeys(keys, 0.0)
        place = {key: _SHARED + 2 * index for index, key in enumerate(self._unseen_s)}
        code, covariance = np.array([place[key] for key in keys]), self._covariance
        fresh = new | ranges.restarted
        self._state[code[new]] = ranges.bias_m[new]
        self._advance_shared(elapsed_s)
        together_m2, apart_m2 = ranges.walk_m2ps * waited_s, ranges.ionosphere_walk_m2ps * waited_s
        covariance[code, code] += (
            together_m2 + apart_m2 + ranges.multipath_walk_m2ps * waited_s + new * ranges.bias_sigma_m**2
        )
        covariance[code + 1, code + 1] += together_m2 + apart_m2 + fresh * self._free_m2
        covariance[code, code + 1] += together_m2 - apart_m2
        covariance[code + 1, code] += together_m2 - apart_m2
        return code, fresh

    def _advance_shared(self, elapsed_s: float) -> None:
        prior_m, walk_m2ps, lasting_s, _ = self._shared
        added_m2 = walk_m2ps * elapsed_s
        if lasting_s is not None:
            kept = np.exp(-elapsed_s / lasting_s)
            self._state[:_SHARED] *= kept
            self._covariance[:_SHARED] *= kept[:, None]
            self._covariance[:, :_SHARED] *= kept
            added_m2 = added_m2 + (1 - kept**2) * prior_m**2
        self._covariance[:_SHARED, :_SHARED] += np.diag(added_m2)


def _design(ranges: Observations, code: Integers, states: int) -> Floats:
    """The rows of the codes, and then those of the carriers."""
    rows = np.arange(len(code))
    design = np.zeros((2, len(code), states))
    design[:, :, :3], design[:, :, 3] = -ranges.direction, ranges.wet_mapping
    # The point at which a range pierces the ionosphere lies further out the more oblique it is.
    reach = np.maximum(ranges.obliquity - 1.0, 0.0) / 2
    design[0, :, 4] = ranges.obliquity
    design[0, :, 5:_SHARED] = (ranges.obliquity * np.sqrt(reach))[:, None] * ranges.direction[:, :2]
    design[1, :, 4:_SHARED] = -design[0, :, 4:_SHARED]
    design[0, rows, code] = design[1, rows, code + 1] = 1.0
    return design.reshape(-1, states)
