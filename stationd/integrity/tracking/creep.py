"""A horizontal creep over an hour or so, as the sum of the ten-minute displacements.

A sum of short windows uses every satellite that rises or sets meanwhile, and one long window would not.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.vector import Vector
from stationd.integrity.tracking.displacement import Displacement

LONGEST_CREEP_S, _SHORTEST_S = 4500.0, 1500.0
_CORRELATION = 1.5  # on the sum's sigma: errors of the orbits and the weather outlast one window
_CREEP_SIGMAS = (
    5.5  # over such spans the noise is nearly Gaussian, and a still antenna reaches 3.5 on most days
)
_WEATHER_M = 0.45  # the gradient of a passing front can pose as nearly this much
# Metres, seconds and sigmas: once it moves, less is needed to believe that it goes on.
_REST = (0.15, 600.0, 3.0)
_FEWEST_DOF = 3


class _Step(NamedTuple):
    since_s: float
    enu_m: Floats
    covariance_m2: Floats  # as the error model has it
    noise: float  # the site's, over the error model's variance
    misfit: float  # the fit's own, likewise
    step_s: float


class CreepSum:
    def __init__(self) -> None:
        self._steps: deque[_Step] = deque()
        self._time_s = -np.inf

    def restart(self) -> float:
        """Returns the lowest noise of its steps: what the site had before the creep was taken for noise."""
        noise = min((each.noise for each in self._steps), default=math.inf)
        self._steps.clear()
        return noise

    def add(
        self, found: Displacement, time_s: float, noise: float, limit_m: float, begun: bool
    ) -> Displacement | None:
        """Takes each fit of the longest window. Returns a creep that is beyond doubt, or the rest of one that has `begun`."""
        span_s, step_s, self._time_s = time_s - found.since_s, time_s - self._time_s, time_s
        # On one band the ionosphere drifts one way for hours.
        if not 0 < step_s <= span_s or found.dof < _FEWEST_DOF or not found.dual:
            return None
        share = step_s / span_s  # the windows overlap
        self._steps.append(
            _Step(
                found.since_s,
                share * found.movement.enu_m,
                share * found.formal_m2,
                noise,
                found.misfit,
                step_s,
            )
        )
        while time_s - self._steps[0].since_s > LONGEST_CREEP_S:
            self._steps.popleft()
        enu_m, covariance_m2 = self._sums()
        (east_m, north_m, _), (a, b, _), (_, c, _) = enu_m.T, covariance_m2[:, 0].T, covariance_m2[:, 1].T
        sigmas = np.sqrt((c * east_m**2 - 2 * b * east_m * north_m + a * north_m**2) / (a * c - b * b))
        spans_s = time_s - np.array([each.since_s for each in reversed(self._steps)])
        least_m, least_s, least_sigmas = (
            _REST if begun else (max(_WEATHER_M, limit_m), _SHORTEST_S, _CREEP_SIGMAS)
        )
        sigmas *= (np.hypot(east_m, north_m) > least_m) & (spans_s >= least_s)
        if sigmas[best := int(sigmas.argmax())] < least_sigmas:
            return None
        # The height is too much the weather's to be summed.
        lagging_m = found.movement.enu_m * (1 - share) / 2  # the sum has taken only a part of the last window
        movement = Vector(
            (enu_m[best] + lagging_m) * (1, 1, 0),
            covariance_m2[best] * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 4]]),
        )
        return found._replace(movement=movement, since_s=time_s - float(spans_s[best]))

    def detectable_m(self, limit_m: float) -> float | None:
        """Within an hour, in the worse direction, and 19 times in 20."""
        if not self._steps:
            return None
        watched_s = sum(each.step_s for each in self._steps)
        variance_m2 = float(self._sums()[1][-1].diagonal()[:2].max()) * LONGEST_CREEP_S / watched_s
        sigma_m = math.sqrt(variance_m2)
        return max(_CREEP_SIGMAS * sigma_m, _WEATHER_M, limit_m) + 2 * sigma_m

    def _sums(self) -> tuple[Floats, Floats]:
        """From the newest step backwards. A creep raises the noise that is learnt, so the lowest counts."""
        steps = list(reversed(self._steps))
        noise = min(each.noise for each in steps)
        covariances_m2 = [each.covariance_m2 * max(noise, each.misfit) for each in steps]
        return np.cumsum([each.enu_m for each in steps], axis=0), _CORRELATION**2 * np.cumsum(
            covariances_m2, axis=0
        )
