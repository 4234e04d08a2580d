"""A simulated antenna's surroundings, which differ from the monitor's models, and what can befall it there."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_BY_NAME, SATELLITE_NAMES
from stationd.gnss.signals import NOMINAL_FREQUENCY_HZ, SPEED_OF_LIGHT_MPS

_FADE_PERIOD_S, _FADE_DB = 24.0, 9.0  # the reflected wave goes in and out of step with the direct one
_ANTENNA_HEIGHT_M = 2.0
_TRACKED_DBHZ = 20.0
_REPEATER_DELAY_M = 300.0  # of its cable and amplifier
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
        shift_m = -_share(elapsed_s, self.start_s, self.end_s) * directions @ np.array(self.enu_m)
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


@dataclass(frozen=True)
class Fading:
    """A loss that grows evenly from its start to its end, and then stays. What falls below 20 dB-Hz is lost."""

    start_s: float
    end_s: float
    loss_db: float
    part: str = ""  # "upper" or "lower" (bands above or below 1.5 GHz), a constellation's letter, or all

    def apply(self, epoch: Epoch, elapsed_s: float, _directions: Floats) -> Epoch:
        hit = np.array(
            [SATELLITE_NAMES[each].startswith(self.part) for each in epoch.satellite.tolist()], dtype=bool
        )
        if self.part in ("upper", "lower"):
            hit = (NOMINAL_FREQUENCY_HZ[epoch.signal] > 1.5e9) == (self.part == "upper")
        loss_db = hit * self.loss_db * _share(elapsed_s, self.start_s, self.end_s)
        epoch = replace(epoch, cn0_dbhz=epoch.cn0_dbhz - loss_db)
        kept = ~((epoch.cn0_dbhz < _TRACKED_DBHZ) & (loss_db > 0))
        arrays = {each.name: getattr(epoch, each.name) for each in fields(epoch)}
        return replace(
            epoch, **{name: each[kept] for name, each in arrays.items() if isinstance(each, np.ndarray)}
        )


@dataclass(frozen=True)
class Repeater:
    """Signals that another antenna has received. Every carrier loses its lock as they come, and as they go."""

    start_s: float
    end_s: float
    enu_m: Ecef

    def apply(self, epoch: Epoch, elapsed_s: float, directions: Floats) -> Epoch:
        if elapsed_s < self.start_s:
            return epoch
        on = elapsed_s < self.end_s
        shift_m = on * (_REPEATER_DELAY_M - directions @ np.array(self.enu_m))
        cycles = (epoch.satellite * 37 + epoch.signal * 11 + 53 * on * epoch.satellite) % 101
        ambiguity_m = cycles * SPEED_OF_LIGHT_MPS / epoch.frequency_hz
        return replace(
            epoch, code_m=epoch.code_m + shift_m, carrier_m=epoch.carrier_m + shift_m + ambiguity_m
        )


@dataclass(frozen=True)
class ClockPull:
    """Every range steps or runs off alike, as when false signals draw the receiver's time away."""

    start_s: float
    step_s: float = 0.0
    rate: float = 0.0  # seconds a second

    def apply(self, epoch: Epoch, elapsed_s: float, _directions: Floats) -> Epoch:
        pull_m = (
            SPEED_OF_LIGHT_MPS
            * (self.step_s + self.rate * (elapsed_s - self.start_s))
            * (elapsed_s >= self.start_s)
        )
        return replace(epoch, code_m=epoch.code_m + pull_m, carrier_m=epoch.carrier_m + pull_m)


def _share(elapsed_s: float, start_s: float, end_s: float) -> float:
    return 1.0 if elapsed_s >= end_s else max(elapsed_s - start_s, 0.0) / max(end_s - start_s, 1e-9)


Mishap = Obstruction | Reflection | Movement | Jamming | Fading | Repeater | ClockPull
