"""Fixes a survey's ambiguities, by the ambiguity function (Counselman and Gourevitch 1981).

At the true baseline, the differences of all carriers of one signal are the same fraction of a cycle. Whole
cycles drop out of that, so it needs no continuous lock, and serves where a float solution is at its worst.
"""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import L1_HZ, NOMINAL_FREQUENCY_HZ, SIGNALS, SPEED_OF_LIGHT_MPS
from stationd.gnss.vector import Vector
from stationd.integrity.neighbour.baseline import zenith_difference_m
from stationd.integrity.neighbour.differences import Differences

_FURTHEST_M = 10e3  # beyond, the ionosphere's difference is often a quarter of a cycle
_FIRST_STEP_S, _MOST_EPOCHS = 55.0, 64  # the step doubles, so that the epochs cover any span evenly
_SHORTEST_S = 600.0  # the sky must have turned, or a false peak stays as high as the true one
_FEWEST_SIGNALS = 3
_GRID_M, _LEAST_REACH_M, _MOST_REACH_M, _REACH_SIGMAS = 0.035, 0.3, 1.0, 4.0  # a fifth of a cycle apart
_CANDIDATES = 6
_LEAST_COHERENCE = 0.6  # residuals of a sixth of a cycle
_LEAST_ODDS = 1000.0  # for the first peak against the second
_LASTING_S = 1200.0  # multipath and the atmosphere give one independent error in this time
_SHARED_ERROR = 4.0  # on the variance: the bands share much of theirs, and some reflections never change
_FLOOR_M = np.array([0.002, 0.002, 0.005])
_HEIGHT_PER_ZENITH = 3.0  # how far an error of the zenith delay moves the height
_IONOSPHERE_RATIO = 3e-6  # by which it can scale a baseline


class _Signal(NamedTuple):
    """The satellites of one signal in one epoch, which share a clock."""

    phase_rad: Floats
    design_radpm: Floats
    weight: Floats


class WholeCycles:
    def __init__(self, distance_m: float, rise_m: float) -> None:
        self._distance_m, self._zenith_m = distance_m, zenith_difference_m(distance_m, rise_m)
        self._epochs: list[tuple[float, list[_Signal]]] = []
        self._step_s = _FIRST_STEP_S

    def restart(self) -> None:
        self._epochs, self._step_s = [], _FIRST_STEP_S

    def add(self, differences: Differences) -> None:
        due = not self._epochs or abs(differences.time_s - self._epochs[-1][0]) >= self._step_s
        if due and self._distance_m < _FURTHEST_M and (signals := _signals(differences)):
            self._epochs.append((differences.time_s, signals))
            if len(self._epochs) > _MOST_EPOCHS:
                self._epochs, self._step_s = self._epochs[::2], 2 * self._step_s

    def fixed(self, floating: Vector) -> Vector | None:
        """None unless one place near the float solution fits far better than any other."""
        span_s = abs(self._epochs[-1][0] - self._epochs[0][0]) if self._epochs else 0.0
        if span_s < _SHORTEST_S or floating.sigma_enu_m.max() > _MOST_REACH_M:
            return None
        signals = [each for _, epoch in self._epochs for each in epoch]
        reach_m = np.clip(_REACH_SIGMAS * floating.sigma_enu_m, _LEAST_REACH_M, _MOST_REACH_M)
        fits = sorted(
            (_refined(signals, each) for each in _peaks(signals, floating.enu_m, reach_m)),
            key=lambda each: -each[0],
        )
        coherence, best = fits[0]
        rival = max(
            (each for each, other in fits if math.dist(other.enu_m, best.enu_m) > 2 * _GRID_M), default=0.0
        )
        # For Gaussian residuals the coherence is exp(-variance / 2), and the odds are the ratio of two
        # variances to the power of half the degrees of freedom.
        variance, rival_variance = (-2 * math.log(max(each, 1e-9)) for each in (coherence, rival))
        shared = len(self._epochs) / min(1 + span_s / _LASTING_S, len(self._epochs))
        dof = sum(len(each.weight) - 1 for each in signals) / shared - 3
        if coherence < _LEAST_COHERENCE or dof / 2 * math.log(rival_variance / variance) < math.log(
            _LEAST_ODDS
        ):
            return None
        lasting_m2 = _FLOOR_M**2 + (_IONOSPHERE_RATIO * self._distance_m) ** 2
        lasting_m2[2] += (_HEIGHT_PER_ZENITH * self._zenith_m) ** 2
        return Vector(
            best.enu_m, _SHARED_ERROR * variance * shared * best.covariance_m2 + np.diag(lasting_m2)
        )


def _signals(differences: Differences) -> list[_Signal]:
    """Only what both measure on one frequency has whole cycles. Each GLONASS satellite has another."""
    own, neighbour = differences.own, differences.neighbour
    sound = differences.sound & (differences.constellation != Constellation.GLONASS.value)
    signal = np.array([np.divmod(each.signals, len(SIGNALS)) for each in (own, neighbour)])
    frequency_hz = NOMINAL_FREQUENCY_HZ[signal]
    measured = (np.abs((L1_HZ / frequency_hz) ** 2 - own.gamma) < 1e-6).all(axis=0)
    members = sound & measured & np.isfinite(differences.carrier_m)
    members[1] &= differences.dual
    key = signal[0] * len(SIGNALS) + signal[1]
    weight = 1 / differences.troposphere_mapping
    result = []
    for each in sorted(set(key[members].tolist())):
        band, rows = (members & (key == each)).nonzero()
        if len(rows) >= _FEWEST_SIGNALS:
            radpm = math.tau * float(frequency_hz[0, band[0], rows[0]]) / SPEED_OF_LIGHT_MPS
            phase_rad = radpm * differences.carrier_m[band, rows] % math.tau
            result.append(_Signal(phase_rad, radpm * differences.design[rows], weight[rows]))
    return result


def _peaks(signals: list[_Signal], centre_m: Floats, reach_m: Floats) -> list[Floats]:
    """The highest on a grid. The phasors factor by axis, which makes each signal one product of matrices."""
    from scipy.ndimage import maximum_filter  # on demand: only a survey comes here

    axes = [
        middle + np.arange(-reach, reach, _GRID_M) for middle, reach in zip(centre_m, reach_m, strict=True)
    ]
    total = np.zeros([len(each) for each in axes], dtype=np.float32)
    for phase_rad, design_radpm, weight in signals:
        east, north, up = (
            np.exp(1j * np.outer(axis, column)).astype(np.complex64)
            for axis, column in zip(axes, design_radpm.T, strict=True)
        )
        level = (east * (weight * np.exp(1j * phase_rad)).astype(np.complex64))[:, None] * north
        total += np.abs(level.reshape(-1, len(weight)) @ up.T).reshape(total.shape)
    tops = np.argwhere(total == maximum_filter(total, size=3))
    tops = tops[np.argsort(-total[tuple(tops.T)])[:_CANDIDATES]]
    return [np.array([axis[index] for axis, index in zip(axes, top, strict=True)]) for top in tops]


def _refined(signals: list[_Signal], enu_m: Floats) -> tuple[float, Vector]:
    """A peak's height, from 0 to 1; and its top by Newton's method, with the covariance for residuals of a radian."""
    clock = np.repeat(np.arange(len(signals)), [len(each.weight) for each in signals])
    phase_rad, design_radpm, weight = (np.concatenate(each) for each in zip(*signals, strict=True))
    weight, totals = weight / weight.mean(), np.bincount(clock, weight / weight.mean())
    means = np.column_stack([np.bincount(clock, weight * column) / totals for column in design_radpm.T])
    centred = design_radpm - means[clock]
    covariance_m2 = np.linalg.inv((centred.T * weight) @ centred + 1e-6 * np.eye(3))
    for _ in range(6):
        phasors = weight * np.exp(1j * (phase_rad + design_radpm @ enu_m))
        sums = np.bincount(clock, phasors.real) + 1j * np.bincount(clock, phasors.imag)
        enu_m = enu_m - covariance_m2 @ (centred.T @ (phasors * np.exp(-1j * np.angle(sums))[clock]).imag)
    return min(float(np.abs(sums).sum() / totals.sum()), 1 - 1e-9), Vector(enu_m, covariance_m2)
