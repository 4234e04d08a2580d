"""Time-differenced carrier phase (TDCP) and code, without the receiver's clock change and any movement."""

import math
from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, count_true, some
from stationd.gnss.records import IonosphereParameters
from stationd.gnss.signals import SIGNAL_SLOTS
from stationd.integrity.estimate.averages import median
from stationd.integrity.estimate.movement import JUMP_SIGMAS, Movement
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.error_model import ErrorBudget
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.model.signal_quality import SignalQuality
from stationd.integrity.tracking.clock_change import (
    CLOCK_RESET_M,
    FEWEST_FOR_CLOCK,
    ClockChange,
    ClockPrediction,
    clock_change,
)

LONGEST_INTERVAL_S = 120.0  # beyond this, healthy drift hides a slip of several cycles
_FASTEST_IONOSPHERE_MPS = 0.03  # faster between the bands is a slip on one of them
_STEADIEST_CLOCK_M = 0.1  # a crystal keeps to its last rate no better than this for a second
WHOLE_SKY_SHARE = 0.8  # allows for a few satellites with a jump of their own
_WANDER_EPOCHS = 10  # short, as a crystal's steadiness changes with its temperature
# What is kept of each signal. A chain is a run of epochs that the carriers have joined; along it the
# clock's changes and the antenna's movements are summed, so that any two of its epochs can be compared.
_CODE, _CARRIER, _TIME, _IONOSPHERE, _CHAIN, _CLOCK = range(6)
_MOVED, _DIRECTION = slice(6, 9), slice(9, 12)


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
    signal_carrier_noise_m: Floats  # of the carrier's change
    signal_drift_mps: Floats  # the sigma of a healthy rate, without the ionosphere
    # For each satellite:
    interval_s: Floats
    dual: Flags  # both bands are joined
    carrier_m: Floats  # ionosphere-free where `dual`
    ionosphere_m: Floats  # geometry-free, scaled to the first signal; 0 where not `dual`
    sigma_m: Floats  # of `carrier_m`
    rate_sigma_mps: Floats  # of a healthy rate of it

    def with_movement_m(self, prefit: Prefit) -> Floats:
        """`carrier_m`, with what was taken for a movement of the antenna put back."""
        return self.carrier_m - prefit.direction @ self.movement.enu_m if self.movement else self.carrier_m


class TdcpTracker:
    def __init__(self) -> None:
        self._last = np.full((SIGNAL_SLOTS, _DIRECTION.stop), np.nan)
        self._model: IonosphereParameters | None = None
        self._remodelled_s, self._chains = -math.inf, 0
        self._ever_moved = False
        self._clock_rate_mps = self._clock_wander_mps = 0.0

    def difference(
        self,
        prefit: Prefit,
        bands: Bands,
        budget: ErrorBudget,
        quality: SignalQuality,
        trusted: Flags,
        antenna_enu_m: Floats,
    ) -> Tdcp:
        """The `trusted` satellites set the clock."""
        signals, first, second = prefit.signals, bands.first, bands.second
        now, last = _present(prefit), self._last.take(signals.slot, axis=0)
        change = now - last
        joined, latest = _join(change[:, _TIME], last, quality.clear)
        signal_interval_s = np.where(joined, change[:, _TIME], 0.0)
        # Every signal is brought to the latest epoch of the chain, so that one common change fits all.
        level_m = change[:, _DIRECTION].dot(antenna_enu_m) + (last[:, _CLOCK] - latest.item(_CLOCK))
        if self._ever_moved:
            level_m += np.einsum("ij,ij->i", now[:, _DIRECTION], latest[_MOVED] - last[:, _MOVED])
        level_m[~joined] = np.nan
        code_m, carrier_m = change[:, _CODE] + level_m, change[:, _CARRIER] + level_m
        carrier_m[signals.slipped] = np.nan
        if prefit.ionosphere_model != self._model:
            self._model, self._remodelled_s = prefit.ionosphere_model, prefit.time_s
        if abs(prefit.time_s - self._remodelled_s) < LONGEST_INTERVAL_S:  # new coefficients are no step
            remodelled_m = np.where(last[:, _TIME] < self._remodelled_s, change[:, _IONOSPHERE], 0.0)
            code_m, carrier_m = code_m + remodelled_m, carrier_m - remodelled_m

        interval_s, first_m, noise_m = (
            signal_interval_s[first],
            carrier_m[first],
            quality.carrier_noise_m[first],
        )
        ionosphere_m = (first_m - carrier_m[second]) / bands.gamma_less_one
        dual = np.isfinite(ionosphere_m) & (interval_s == signal_interval_s[second])
        ionosphere_m[~dual] = 0.0
        free_m = first_m + ionosphere_m
        rate_sigma_mps = np.where(dual, budget.drift_mps, budget.one_band_drift_mps)
        sigma_m = np.hypot(np.where(dual, noise_m + noise_m, noise_m), rate_sigma_mps * interval_s)

        plausible = (
            np.abs(ionosphere_m)
            < sigma_m * JUMP_SIGMAS + _FASTEST_IONOSPHERE_MPS * interval_s * bands.obliquity
        )
        rows = (trusted & plausible & np.isfinite(free_m)).nonzero()[0]
        elapsed_s = prefit.time_s - latest.item(_TIME)
        prediction = ClockPrediction(
            self._clock_rate_mps * elapsed_s, self._clock_wander_mps * elapsed_s + _STEADIEST_CLOCK_M
        )
        carriers_m, codes_m = free_m[rows], code_m[first[rows]]
        clock_m, code_clock_m = median(carriers_m), median(codes_m)
        reset = max(abs(clock_m - prediction.expected_m), abs(code_clock_m - clock_m)) > CLOCK_RESET_M
        measurable = len(rows) >= FEWEST_FOR_CLOCK and math.isfinite(code_clock_m)
        common = clock_change(
            carriers_m,
            sigma_m[rows],
            prefit.direction.take(rows, axis=0),
            prefit.constellation[rows],
            None if reset else prediction,
        )
        common_m = self._link(prefit, now, latest, common)
        if common and not reset:
            self._follow_clock(common.clock_m / elapsed_s)
        elif abs(code_clock_m - clock_m) > CLOCK_RESET_M:  # some receivers reset the clock of the code alone
            code_m[:] = codes_m[:] = np.nan
            self._last[:, _CODE] = np.nan
        self._last[signals.slot] = now
        signal_common_m = common_m[signals.satellite_row]
        return Tdcp(
            clock_m=common.clock_m if common and not reset else None,
            elapsed_s=elapsed_s,
            reset_m=clock_m - prediction.expected_m if reset and measurable else 0.0,
            code_clock_m=_shared_m(codes_m - carriers_m) if measurable else 0.0,
            movement=common.movement if common else None,
            signal_interval_s=signal_interval_s,
            signal_carrier_m=carrier_m - signal_common_m,
            signal_code_m=code_m - signal_common_m,
            signal_carrier_noise_m=quality.carrier_noise_m,
            signal_drift_mps=budget.drift_mps[signals.satellite_row],
            interval_s=interval_s,
            dual=dual,
            carrier_m=free_m - common_m,
            ionosphere_m=ionosphere_m,
            sigma_m=sigma_m,
            rate_sigma_mps=rate_sigma_mps,
        )

    def _follow_clock(self, rate_mps: float) -> None:
        wander_mps = abs(rate_mps - self._clock_rate_mps)
        self._clock_wander_mps += (
            (wander_mps - self._clock_wander_mps) / _WANDER_EPOCHS if self._clock_rate_mps else 0.0
        )
        self._clock_rate_mps = rate_mps

    def _link(self, prefit: Prefit, now: Floats, latest: Floats, common: ClockChange | None) -> Floats:
        """Adds this epoch to its chain, or begins a new one. Returns each satellite's common change."""
        if common is None:
            self._chains += 1
            now[:, _CHAIN] = self._chains
            return np.full(len(prefit.satellite), np.nan)
        now[:, _CHAIN : _MOVED.stop] = latest[_CHAIN : _MOVED.stop]
        now[:, _CLOCK] = latest.item(_CLOCK) + common.clock_m
        common_m = np.full(len(prefit.satellite), common.clock_m)
        if common.movement:
            self._ever_moved = True
            now[:, _MOVED] += common.movement.enu_m
            common_m -= prefit.direction.dot(common.movement.enu_m)
        return common_m


def _present(prefit: Prefit) -> Floats:
    signals, satellite_row = prefit.signals, prefit.signals.satellite_row
    jumps_m, now = prefit.ephemeris_jumps_m[satellite_row], np.zeros((len(satellite_row), _DIRECTION.stop))
    now[:, _CODE] = signals.code_m + signals.group_delay_m - jumps_m  # a newly stated delay is no step
    now[:, _CARRIER] = signals.carrier_m - jumps_m
    now[:, _TIME], now[:, _DIRECTION] = prefit.time_s, prefit.direction.take(satellite_row, axis=0)
    now[:, _IONOSPHERE] = signals.gamma * prefit.ionosphere_m[satellite_row]
    return now


def _shared_m(values_m: Floats) -> float:
    """Their median, if nearly all are near it; else 0."""
    centre_m = median(values_m)
    near = count_true(np.abs(values_m - centre_m) < abs(centre_m) / 4)
    return centre_m if near >= WHOLE_SKY_SHARE * len(values_m) else 0.0


def _join(age_s: Floats, last: Floats, clear: Flags) -> tuple[Flags, Floats]:
    """The signals of the chain that most are in, and what is kept of that chain's latest epoch."""
    joined = clear & (age_s > 0) & (age_s <= LONGEST_INTERVAL_S)
    if not some(joined):
        return joined, np.full(last.shape[1], np.nan)
    chains = last[:, _CHAIN][joined]
    chains.sort()
    joined &= last[:, _CHAIN] == chains[len(chains) // 2]
    rows = joined.nonzero()[0]
    return joined, last[rows[age_s[rows].argmin()]]
