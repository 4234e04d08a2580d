"""A horizontal creep over an hour or so, as the sum of the ten-minute displacements.

A sum of short windows uses every satellite that rises or sets meanwhile, and one long window would not.
"""

import math

import numpy as np

from stationd.gnss.arrays import Floats, some
from stationd.gnss.vector import Vector
from stationd.integrity.tracking.displacement import FEWEST_MOVEMENT_DOF, QUIETEST, Displacement, WindowNoise

LONGEST_CREEP_S, _SHORTEST_S = 4500.0, 1500.0
_CORRELATION = 1.5  # on the sum's sigma: errors of the orbits and the weather outlast one window
_CREEP_SIGMAS = 5.5  # over such spans the noise is nearly Gaussian, and a still antenna reaches 3.5
_WEATHER_M = 0.45  # the gradient of a passing front can pose as nearly this much
# Metres, seconds and sigmas: once it moves, less is needed to believe that it goes on.
_REST = (0.15, 600.0, 3.0)
# What is kept of each step. Its covariance is the error model's; the site's noise and the fit's misfit are ratios to that.
_SINCE, _STEP, _NOISE, _MISFIT = range(4)
_ENU, _COVARIANCE = slice(4, 7), slice(7, 16)


class CreepSum:
    def __init__(self) -> None:
        self._steps: Floats = np.zeros((0, _COVARIANCE.stop))  # the newest first
        self._time_s, self._whole_m2 = -math.inf, 0.0

    def restart(self) -> float:
        """Returns the lowest noise of its steps: what the site had before the creep was taken for noise."""
        noise, self._steps = min(self._steps[:, _NOISE].tolist(), default=math.inf), self._steps[:0]
        return float(noise)

    def add(
        self, found: Displacement, time_s: float, noise: WindowNoise, limit_m: float, begun: bool
    ) -> Displacement | None:
        """Takes each fit of the longest window. Returns a creep that is beyond doubt, or the rest of one that has `begun`."""
        span_s, step_s, self._time_s = time_s - found.since_s, time_s - self._time_s, time_s
        # On one band the ionosphere drifts one way for hours.
        if not 0 < step_s <= span_s or found.fit.dof < FEWEST_MOVEMENT_DOF or not found.dual:
            return None
        share = step_s / span_s  # the windows overlap
        fit, learnt = found.fit, max(noise.horizontal, QUIETEST)
        facts = (found.since_s, step_s, learnt, fit.statistic / fit.dof)
        step = np.concatenate((facts, share * fit.offset.enu_m, share * fit.offset.covariance_m2.ravel()))
        kept = self._steps.compress(time_s - self._steps[:, _SINCE] <= LONGEST_CREEP_S, axis=0)
        self._steps = steps = np.concatenate((step[None], kept))
        # A creep raises the noise that is learnt, so the lowest counts.
        scale = _CORRELATION**2 * np.maximum(steps[:, _MISFIT], min(steps[:, _NOISE].tolist()))
        enu_m = steps[:, _ENU].cumsum(axis=0)
        covariance_m2 = (steps[:, _COVARIANCE] * scale[:, None]).cumsum(axis=0)
        (east_m, north_m, _), (a, b, _, _, c, *_) = enu_m.T, covariance_m2.T
        self._whole_m2, spans_s = max(a.item(-1), c.item(-1)), time_s - steps[:, _SINCE]
        least_m, least_s, least_sigmas = (
            _REST if begun else (max(_WEATHER_M, limit_m), _SHORTEST_S, _CREEP_SIGMAS)
        )
        if not some(far := (np.hypot(east_m, north_m) > least_m) & (spans_s >= least_s)):
            return None
        sigmas = far * np.sqrt((c * east_m**2 - 2 * b * east_m * north_m + a * north_m**2) / (a * c - b * b))
        if sigmas[best := int(sigmas.argmax())] < least_sigmas:
            return None
        # The height is too much the weather's to be summed.
        lagging_m = found.movement.enu_m * (1 - share) / 2  # the sum has taken only a part of the last window
        scaled_m2 = covariance_m2[best].reshape(3, 3) * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 4]])
        movement = Vector((enu_m[best] + lagging_m) * (1, 1, 0), scaled_m2)
        return found._replace(movement=movement, since_s=steps.item(best, _SINCE))

    def detectable_m(self, limit_m: float) -> float | None:
        """Within an hour, in the worse direction, and 19 times in 20."""
        if not len(self._steps):
            return None
        sigma_m = math.sqrt(self._whole_m2 * LONGEST_CREEP_S / sum(self._steps[:, _STEP].tolist()))
        return max(_CREEP_SIGMAS * sigma_m, _WEATHER_M, limit_m) + 2 * sigma_m
