"""What changed since the last epoch, with the receiver's clock and any antenna movement taken out."""

from dataclasses import dataclass

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.integrity.estimate.residual_test import fit_position
from stationd.integrity.estimate.statistics import median
from stationd.integrity.measure.sky import Sky

JUMP_SIGMAS = 6.0
_LONGEST_INTERVAL_S = 120.0
_CLOCK_RESET_M = 0.5e-3 * SPEED_OF_LIGHT_MPS
_FEWEST_SATELLITES = 4
_SURPRISE_M = 10.0
_ON_COURSE_M = 0.5  # a crystal clock keeps to its last rate about this well for a second
# Healthy carrier drift, by constellation: satellite clocks and orbit errors. Then the unmeasured ionosphere.
_DRIFT_MPS = np.array([0.0018, 0.003, 0.0015, 0.002, 0.0018])
_IONOSPHERE_DRIFT_MPS = 0.002
_FASTEST_IONOSPHERE_MPS = 0.03  # faster between the bands is a slip on one of them


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Changes:
    """NaN where the two epochs cannot be joined."""

    interval_s: float
    clock_m: float | None
    movement_enu_m: Floats | None
    carrier_m: Floats  # free of the ionosphere where `dual`
    code_m: Floats
    divergence_m: Floats  # code less carrier; free of the ionosphere where `dual`
    band_divergence_m: Floats  # likewise for the ionosphere that the code measures
    ionosphere_m: Floats
    dual: Flags
    sigma_m: Floats  # of `carrier_m`
    drift_sigma_mps: Floats


class Differencer:
    def __init__(self) -> None:
        self._time_s = -np.inf
        self._clock_rate_mps = 0.0
        self._previous = np.full((SATELLITE_SLOTS, 9), np.nan)

    def changes(
        self, sky: Sky, usable: Flags, sound: Flags, weak: Floats, offset_enu_m: Floats | None
    ) -> Changes:
        """`sound` satellites set the clock. `offset_enu_m` is where the antenna is, if not at the survey."""
        interval_s, self._time_s = sky.time_s - self._time_s, sky.time_s
        measured = (sky.code_m, sky.carrier_m, sky.code_ionosphere_m, sky.carrier_ionosphere_m)
        current = np.array((*measured, sky.signal, sky.second_signal, *sky.direction.T)).T
        change = (current - self._previous[sky.satellite]).T
        self._previous.fill(np.nan)
        self._previous[sky.satellite] = current
        if not 0 < interval_s <= _LONGEST_INTERVAL_S:
            interval_s, change = 0.0, change * np.nan

        same = np.where(usable & (change[4] == 0), 0.0, np.nan)
        if offset_enu_m is not None:
            same += offset_enu_m @ change[6:]
        code_m = change[0] - sky.model_jump_m + same
        carrier_m = np.where(sky.slipped, np.nan, change[1] - sky.carrier_model_jump_m + same)
        dual = (change[5] == 0) & ~sky.second_slipped & np.isfinite(change[3])
        torn = dual & (np.abs(change[3]) > 0.05 + _FASTEST_IONOSPHERE_MPS * interval_s * sky.obliquity)
        carrier_m[torn] = np.nan
        ionosphere_m = np.where(dual, change[3], 0.0)
        carrier_m += ionosphere_m

        drift_mps = np.hypot(
            _DRIFT_MPS[sky.constellation] + 2e-4 * sky.troposphere_mapping,
            ~dual * _IONOSPHERE_DRIFT_MPS * sky.obliquity,
        )
        sigma_m = np.hypot((0.003 + 0.002 * weak) * (1.0 + dual), drift_mps * interval_s)
        witnesses = sound & np.isfinite(carrier_m)
        common_m, movement_m = self._common(sky, carrier_m, sigma_m, witnesses, interval_s)
        clock_m = median(common_m[witnesses]) if common_m is not None else None
        if common_m is None:
            carrier_m = code_m = code_m * np.nan
        else:
            carrier_m, code_m = carrier_m - common_m, code_m - common_m
            # Some receivers reset the clock of the code alone.
            if abs(median(code_m[witnesses])) > _CLOCK_RESET_M:
                clock_m, code_m = None, code_m * np.nan
        return Changes(
            interval_s=interval_s,
            clock_m=clock_m,
            movement_enu_m=movement_m,
            carrier_m=carrier_m,
            code_m=code_m,
            divergence_m=code_m - carrier_m - ionosphere_m,
            band_divergence_m=np.where(dual & ~torn, change[2] - change[3], np.nan),
            ionosphere_m=np.where(dual & ~torn & usable, ionosphere_m, np.nan),
            dual=dual,
            sigma_m=sigma_m,
            drift_sigma_mps=drift_mps,
        )

    def _common(
        self, sky: Sky, carrier_m: Floats, sigma_m: Floats, witnesses: Flags, interval_s: float
    ) -> tuple[Floats | None, Floats | None]:
        """What the receiver and the antenna added to each satellite, and the antenna's movement.

        The first is None when the satellites agree on no explanation: then none of them is to blame.
        """
        rows = witnesses.nonzero()[0]
        if len(rows) < _FEWEST_SATELLITES:
            return None, None
        values_m, sigmas_m = carrier_m[rows], sigma_m[rows]
        clock_m = median(values_m)
        expected_m = self._clock_rate_mps * interval_s
        if abs(clock_m - expected_m) > _CLOCK_RESET_M:
            return None, None  # a reset may move the sampling instant too
        squares = ((values_m - clock_m) / sigmas_m) ** 2
        # Most of the sky left the clock's course, but not all: the few may be the sound ones.
        surprising = (
            abs(clock_m - expected_m) > _SURPRISE_M and np.abs(values_m - expected_m).min() < _ON_COURSE_M
        )
        if np.count_nonzero(squares > 9) > 1 or surprising:
            movement = common_movement(values_m - clock_m, sigmas_m, sky.direction[rows])
            if movement is not None:
                moved_m = -sky.direction @ movement
                clock_m = median(values_m - moved_m[rows])
                self._clock_rate_mps = clock_m / interval_s
                return clock_m + moved_m, movement
            if np.count_nonzero(squares > JUMP_SIGMAS**2) * 4 > len(rows) or surprising:
                chosen_m = _choose_clock(values_m, sigmas_m, sky.constellation[rows], expected_m)
                if chosen_m is None:
                    return None, None
                clock_m = chosen_m
        self._clock_rate_mps = clock_m / interval_s
        return np.full(len(carrier_m), clock_m), None


def common_movement(values_m: Floats, sigmas_m: Floats, direction: Floats) -> Floats | None:
    """The antenna's step, if that explains the changes more simply than slips or faults would."""
    penalty = JUMP_SIGMAS**2 / 2
    still_cost = float(np.minimum((values_m / sigmas_m) ** 2, penalty).sum())
    rows = np.arange(len(values_m))
    for dropped in range(len(values_m) // 5 + 1):
        if still_cost < penalty * (2.5 + dropped):
            return None
        fit = fit_position(values_m[rows], sigmas_m[rows], direction[rows], np.zeros(len(rows), dtype=int))
        if fit is None or fit.dof < 2:
            return None
        if fit.statistic < 2 * fit.dof + 6 and fit.statistic + penalty * (2.5 + dropped) < still_cost:
            return fit.offset_enu_m
        rows = np.delete(rows, np.abs(fit.standardised).argmax())
    return None


def _choose_clock(
    values_m: Floats, sigmas_m: Floats, constellation: Integers, expected_m: float
) -> float | None:
    """The sky is split. The clock is with a group on its course, else the one across most constellations."""
    agree = np.abs(values_m[:, None] - values_m) < 3 * np.minimum(sigmas_m[:, None], sigmas_m) * np.sqrt(2)
    on_course = np.abs(values_m - expected_m) < _ON_COURSE_M
    groups = list(agree[on_course | (agree.sum(axis=1) >= max(3, len(values_m) / 4))])
    explained = np.any(groups, axis=0) if groups else np.zeros(1, dtype=bool)
    if np.count_nonzero(explained) * 2 < len(values_m):
        return None
    best = max(
        groups,
        key=lambda row: (
            abs(median(values_m[row]) - expected_m) < _ON_COURSE_M and np.ptp(values_m) > _SURPRISE_M,
            len(set(constellation[row].tolist())),
            -abs(median(values_m[row]) - expected_m),
        ),
    )
    return median(values_m[best])
