"""A position or a movement in the local frame, with its uncertainty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Floats


class Vector(NamedTuple):
    enu_m: Floats
    covariance_m2: Floats

    @property
    def length_m(self) -> float:
        return math.hypot(*self.enu_m.tolist())

    @property
    def sigma_enu_m(self) -> Floats:
        sigma_m: Floats = np.sqrt(self.covariance_m2.diagonal())
        return sigma_m

    @property
    def horizontal_sigma_m(self) -> float:
        """The larger of east and north."""
        return math.sqrt(max(self.covariance_m2.item(0, 0), self.covariance_m2.item(1, 1)))

    @property
    def length_sigma_m(self) -> float:
        along = self.enu_m / self.length_m if self.length_m else np.array([0.0, 0.0, 1.0])
        return float(np.sqrt(along @ self.covariance_m2 @ along))

    @property
    def sigmas(self) -> tuple[float, float]:
        """How far it is from zero, horizontally and vertically."""
        east, north, up = self.enu_m.tolist()
        a, b, _, _, c, _, _, _, d = self.covariance_m2.ravel().tolist()
        horizontal = (c * east * east - 2 * b * east * north + a * north * north) / max(a * c - b * b, 1e-30)
        return max(horizontal, 0.0) ** 0.5, abs(up) / d**0.5

    def plus(self, other: Vector, sign: float = 1.0) -> Vector:
        return Vector(self.enu_m + sign * other.enu_m, self.covariance_m2 + other.covariance_m2)

    def fused(self, other: Vector) -> Vector:
        """The best of two independent estimates of the same thing."""
        share = self.covariance_m2 @ np.linalg.inv(self.covariance_m2 + other.covariance_m2)
        return Vector(
            self.enu_m + share @ (other.enu_m - self.enu_m), self.covariance_m2 - share @ self.covariance_m2
        )
