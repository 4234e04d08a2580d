"""What can befall a simulated antenna: a reflection, a movement, or jamming."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_BY_NAME

_FADE_PERIOD_S, _FADE_DB = 24.0, 9.0  # the reflected wave goes in and out of step with the direct one


@dataclass(frozen=True)
class Reflection:
    """It lengthens the code and makes the strength swing, but leaves the carrier within centimetres."""

    satellite: str
    start_s: float
    end_s: float
    size_m: float

    def apply(self, epoch: Epoch, elapsed_s: float, _directions: Floats) -> Epoch:
        if not self.start_s <= elapsed_s < self.end_s:
            return epoch
        hit = epoch.satellite == SATELLITE_BY_NAME[self.satellite]
        depth = (1 + math.cos(math.tau * (elapsed_s - self.start_s) / _FADE_PERIOD_S)) / 2
        return replace(
            epoch,
            code_m=epoch.code_m + hit * self.size_m * (0.75 + 0.25 * depth),
            cn0_dbhz=epoch.cn0_dbhz - hit * _FADE_DB * depth,
        )


@dataclass(frozen=True)
class Movement:
    """At an even speed from its start to its end; then the antenna stays there."""

    start_s: float
    end_s: float
    enu_m: Ecef

    def apply(self, epoch: Epoch, elapsed_s: float, directions: Floats) -> Epoch:
        if elapsed_s < self.start_s:
            return epoch
        share = 1.0 if elapsed_s >= self.end_s else (elapsed_s - self.start_s) / (self.end_s - self.start_s)
        shift_m = -share * directions @ np.array(self.enu_m)
        return replace(epoch, code_m=epoch.code_m + shift_m, carrier_m=epoch.carrier_m + shift_m)


@dataclass(frozen=True)
class Jamming:
    start_s: float
    end_s: float
    loss_db: float

    def apply(self, epoch: Epoch, elapsed_s: float, _directions: Floats) -> Epoch:
        if not self.start_s <= elapsed_s < self.end_s:
            return epoch
        return replace(epoch, cn0_dbhz=np.clip(epoch.cn0_dbhz - self.loss_db, 1.0, 63.0))


Mishap = Reflection | Movement | Jamming
