"""A simulated antenna's surroundings, which differ from the monitor's models, and what can befall it there."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS

_FADE_PERIOD_S, _FADE_DB = 24.0, 9.0  # the reflected wave goes in and out of step with the direct one
_ANTENNA_HEIGHT_M = 2.0
_WAVE_PERIOD_S = 1800.0  # of a travelling ionospheric disturbance


def true_ionosphere_m(broadcast_m: Floats, directions: Floats, time_s: float) -> Floats:
    """Vertical, on L1: a quarter thicker than the broadcast model, thicker towards the south, and with a wave."""
    east, north, _ = directions.T
    result: Floats = broadcast_m * (1.25 - 0.15 * north) + 0.08 * np.sin(
        math.tau * time_s / _WAVE_PERIOD_S + 3 * east
    )
    return result


def ground_reflection_m(elevation_sine: Floats, frequency_hz: Floats) -> Floats:
    """Code multipath from flat ground. Its extra path, 2 h sin(e), goes in and out of phase as the satellite climbs."""
    cycles = 2 * _ANTENNA_HEIGHT_M * elevation_sine * frequency_hz / SPEED_OF_LIGHT_MPS
    result: Floats = 0.4 * (1 - elevation_sine) ** 2 * np.cos(math.tau * cycles)
    return result


@dataclass(frozen=True)
class Obstruction:
    """Trees in one half of the sky. Behind them signals are weak, their code swings, and their carriers slip unflagged."""

    start_s: float
    end_s: float
    azimuth_deg: float
    elevation_deg: float  # of their tops

    def apply(self, epoch: Epoch, elapsed_s: float, directions: Floats) -> Epoch:
        if not self.start_s <= elapsed_s < self.end_s:
            return epoch
        azimuth_rad = math.radians(self.azimuth_deg)
        hit = directions[:, :2] @ (math.sin(azimuth_rad), math.cos(azimuth_rad)) > 0
        hit &= directions[:, 2] < math.sin(math.radians(self.elevation_deg))
        own = epoch.satellite * 7.0 + epoch.signal * 3.0  # each signal has a phase and a pace of its own
        swing = np.sin(own + math.tau * elapsed_s / (70 + own % 90))
        slips = (elapsed_s + own) // (100 + own % 200)
        cycles = np.round(40 * np.sin(slips * 5.0 + own))
        return replace(
            epoch,
            code_m=epoch.code_m + hit * 12.0 * (1 + swing),
            carrier_m=epoch.carrier_m + hit * cycles * SPEED_OF_LIGHT_MPS / epoch.frequency_hz,
            cn0_dbhz=np.where(hit, 31.0 - 3.0 * swing, epoch.cn0_dbhz),
        )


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


Mishap = Obstruction | Reflection | Movement | Jamming
