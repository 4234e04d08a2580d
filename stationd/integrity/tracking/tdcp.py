"""Time-differenced carrier phase (TDCP) and code, without the receiver's clock change and any movement."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.movement import JUMP_SIGMAS, Movement
from stationd.integrity.estimate.statistics import median
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.clock_change import (
    CLOCK_RESET_M,
    FEWEST_FOR_CLOCK,
    ClockChange,
    ClockPrediction,
    clock_change,
)

LONGEST_INTERVAL_S = 120.0  # beyond this, healthy drift hides a slip of several cycles
# Healthy carrier drift, by constellation: satellite clocks and orbit errors. Then the unmodelled atmosphere.
_DRIFT_MPS = np.array([0.0018, 0.003, 0.0015, 0.002, 0.0018])
_TROPOSPHERE_DRIFT_MPS = 2e-4
_IONOSPHERE_DRIFT_MPS = 0.002
_FASTEST_IONOSPHERE_MPS = 0.03  # faster between the bands is a slip on one of them
_STEADIEST_CLOCK_M = 0.1  # a crystal keeps to its last rate no better than this for a second
_WHOLE_SKY_SHARE = 0.8  # allows for a few satellites with a jump of their own
_WANDER_EPOCHS = 10  # short, as a crystal's steadiness changes with its temperature
# What is kept of each signal. A chain is a run of epochs that the carriers have joined; along it the
# clock's changes and the antenna's movements are summed, so that any two of its epochs can be compared.
_CODE, _CARRIER, _TIME, _IONOSPHERE, _MODEL, _CHAIN, _CLOCK = range(7)
_MOVED, _DIRECTION = slice(7, 10), slice(10, 13)


class Tdcp(NamedTuple):
    """NaN where the two epochs cannot be joined."""

    clock_m: float | None  # None across a reset of the clock, too
    elapsed_s: float  # that it spans
    reset_m: float  # the clock's change beyond its prediction, where that is large enough for a reset; else 0
    code_clock_m: float  # how much further all the codes have gone than the carriers
    movement: Movement | None
    # For each signal:
    signal_interval_s: Floats  # 0 where not joined
    signal_carrier_m: Floats
    signal_code_m: Floats
    signal_noise_m: Floats  # of the carrier's change
    # For each satellite:
    interval_s: Floats
    dual: Flags  # both bands are joined
    carrier_m: Floats  # ionosphere-free where `dual`
    ionosphere_m: Floats  # geometry-free, scaled to the first signal; 0 where not `dual`
    sigma_m: Floats  # of `carrier_m`
    drift_mps: Floats  # the sigma of a healthy rate, without the ionosphere

    def with_movement_m(self, prefit: Prefit) -> Floats:
        """`carrier_m`, with what was taken for a movement of the antenna put back."""
        return self.carrier_m - prefit.direction @ self.movement.enu_m if self.movement else self.carrier_m


class TdcpTracker:
    def __init__(self) -> None:
        self._last = np.full((SIGNAL_SLOTS, _DIRECTION.stop), np.nan)
        self._ephemeris_jumps_m = np.zeros(SATELLITE_SLOTS)
        self._model: IonosphereParameters | None = None
        self._models = self._chains = 0
        self._ever_moved = False
        self._clock_rate_mps = self._clock_wander_mps = 0.0

    def difference(
        self,
        prefit: Prefit,
        bands: Bands,
        clear: Flags,
        noise_ratio: Floats,
        trusted: Flags,
        antenna_enu_m: Floats,
    ) -> Tdcp:
        """`clear` and `noise_ratio` are by signal. The `trusted` satellites set the clock."""
        signals, first, second = prefit.signals, bands.first, bands.second
        now, last = self._present(prefit), self._last.take(signals.slot, axis=0)
        joined, latest = _join(prefit.time_s, last, clear)
        interval_s = np.where(joined, prefit.time_s - last[:, _TIME], 0.0)
        change = now - last
        # Every signal is brought to the latest epoch of the chain, so that one common change fits all.
        level_m = change[:, _DIRECTION].dot(antenna_enu_m) - (latest[_CLOCK] - last[:, _CLOCK])
        if self._ever_moved:
            level_m += np.einsum("ij,ij->i", now[:, _DIRECTION], latest[_MOVED] - last[:, _MOVED])
        level_m[~joined] = np.nan
        remodelled_m = np.where(change[:, _MODEL], change[:, _IONOSPHERE], 0.0)
        code_m = change[:, _CODE] + level_m + remodelled_m
        carrier_m = np.where(signals.slipped, np.nan, change[:, _CARRIER] + level_m - remodelled_m)

        ionosphere_m = (carrier_m[first] - carrier_m[second]) / bands.gamma_less_one
        dual = np.isfinite(ionosphere_m) & (interval_s[first] == interval_s[second])
        ionosphere_m[~dual] = 0.0
        free_m = carrier_m[first] + ionosphere_m
        noise_m = 0.003 + 0.002 * noise_ratio
        drift_mps = _DRIFT_MPS[prefit.constellation] + _TROPOSPHERE_DRIFT_MPS * prefit.troposphere_mapping
        sigma_m = np.hypot(
            noise_m[first] * (1.0 + dual), rate_sigma_mps(drift_mps, bands, dual) * interval_s[first]
        )

        plausible = (
            np.abs(ionosphere_m)
            < sigma_m * JUMP_SIGMAS + _FASTEST_IONOSPHERE_MPS * interval_s[first] * bands.obliquity
        )
        rows = (trusted & plausible & np.isfinite(free_m)).nonzero()[0]
        elapsed_s = prefit.time_s - latest[_TIME]
        prediction = ClockPrediction(
            self._clock_rate_mps * elapsed_s, self._clock_wander_mps * elapsed_s + _STEADIEST_CLOCK_M
        )
        clock_m, code_clock_m = median(free_m[rows]), median(code_m[first[rows]])
        reset = max(abs(clock_m - prediction.expected_m), abs(code_clock_m - clock_m)) > CLOCK_RESET_M
        measurable = len(rows) >= FEWEST_FOR_CLOCK and math.isfinite(code_clock_m)
        common = clock_change(
            free_m[rows],
            sigma_m[rows],
            prefit.direction[rows],
            prefit.constellation[rows],
            None if reset else prediction,
        )
        common_m = self._link(prefit, now, latest, common)
        if common and not reset:
            self._follow_clock(common.clock_m / elapsed_s)
        elif abs(code_clock_m - clock_m) > CLOCK_RESET_M:  # some receivers reset the clock of the code alone
            code_m[:] = np.nan
            self._last[:, _CODE] = np.nan
        self._last[signals.slot] = now
        return Tdcp(
            clock_m=common.clock_m if common and not reset else None,
            elapsed_s=float(elapsed_s),
            reset_m=clock_m - prediction.expected_m if reset and measurable else 0.0,
            code_clock_m=_shared_m(code_m[first[rows]] - free_m[rows]) if measurable else 0.0,
            movement=common.movement if common else None,
            signal_interval_s=interval_s,
            signal_carrier_m=carrier_m - common_m[signals.satellite_row],
            signal_code_m=code_m - common_m[signals.satellite_row],
            signal_noise_m=noise_m,
            interval_s=interval_s[first],
            dual=dual,
            carrier_m=free_m - common_m,
            ionosphere_m=ionosphere_m,
            sigma_m=sigma_m,
            drift_mps=drift_mps,
        )

    def _follow_clock(self, rate_mps: float) -> None:
        wander_mps = abs(rate_mps - self._clock_rate_mps)
        self._clock_wander_mps += (
            (wander_mps - self._clock_wander_mps) / _WANDER_EPOCHS if self._clock_rate_mps else 0.0
        )
        self._clock_rate_mps = rate_mps

    def _present(self, prefit: Prefit) -> Floats:
        signals, satellite_row = prefit.signals, prefit.signals.satellite_row
        self._models += prefit.ionosphere_model != self._model
        self._model = prefit.ionosphere_model
        if some(prefit.ephemeris_jump_m):
            self._ephemeris_jumps_m[prefit.satellite] += prefit.ephemeris_jump_m
        jumps_m = self._ephemeris_jumps_m[signals.satellite]
        now = np.empty((len(satellite_row), _DIRECTION.stop))
        now[:, _CODE] = signals.code_m + signals.group_delay_m - jumps_m  # a newly stated delay is no step
        now[:, _CARRIER] = signals.carrier_m - jumps_m
        now[:, _TIME], now[:, _DIRECTION] = prefit.time_s, prefit.direction.take(satellite_row, axis=0)
        now[:, _IONOSPHERE] = signals.gamma * prefit.ionosphere_m[satellite_row]
        now[:, _MODEL], now[:, _CHAIN : _DIRECTION.start] = self._models, 0.0
        return now

    def _link(self, prefit: Prefit, now: Floats, latest: Floats, common: ClockChange | None) -> Floats:
        """Adds this epoch to its chain, or begins a new one. Returns each satellite's common change."""
        if common is None:
            self._chains += 1
            now[:, _CHAIN] = self._chains
            return np.full(len(prefit.satellite), np.nan)
        self._ever_moved |= common.movement is not None
        movement_m = common.movement.enu_m if common.movement else np.zeros(3)
        now[:, _CHAIN], now[:, _CLOCK] = latest[_CHAIN], latest[_CLOCK] + common.clock_m
        now[:, _MOVED] = latest[_MOVED] + movement_m
        result: Floats = common.clock_m - prefit.direction.dot(movement_m)
        return result


def _shared_m(values_m: Floats) -> float:
    """Their median, if nearly all are near it; else 0."""
    centre_m = median(values_m)
    near = np.count_nonzero(np.abs(values_m - centre_m) < abs(centre_m) / 4)
    return centre_m if near >= _WHOLE_SKY_SHARE * len(values_m) else 0.0


def rate_sigma_mps(drift_mps: Floats, bands: Bands, dual: Flags) -> Floats:
    """Of each satellite's carrier. On one band, the ionosphere is part of it."""
    result: Floats = np.hypot(drift_mps, ~dual * _IONOSPHERE_DRIFT_MPS * bands.obliquity)
    return result


def _join(time_s: float, last: Floats, clear: Flags) -> tuple[Flags, Floats]:
    """The signals of the chain that most are in, and what is kept of that chain's latest epoch."""
    age_s = time_s - last[:, _TIME]
    joined = clear & (age_s > 0) & (age_s <= LONGEST_INTERVAL_S)
    if not some(joined):
        return joined, np.full(last.shape[1], np.nan)
    chains = sorted(last[:, _CHAIN][joined].tolist())
    joined &= last[:, _CHAIN] == chains[len(chains) // 2]
    return joined, last[np.where(joined, age_s, np.inf).argmin()]
