"""Does a whole constellation disagree with the others? An error common to one would hide in its clock term."""

import math

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.arrays import Flags, Floats, count_true, some
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.integrity.estimate.averages import median
from stationd.integrity.estimate.movement import common_movement
from stationd.integrity.evidence import ZERO_CROSSING_S, Check, Evidence, Finding
from stationd.integrity.memory import Subject
from stationd.integrity.model.error_model import FEWEST_FOR_BIAS, LARGEST_MULTIPATH_M
from stationd.integrity.model.usability import beneath_horizon
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tolerance import BEYOND_IONOSPHERE_M
from stationd.integrity.tracking.clocks import INTER_SYSTEM_LIMIT_M, LARGEST_INTER_SYSTEM_BIAS_M
from stationd.integrity.tracking.cycle_slips import SMALLEST_STEP_M
from stationd.integrity.tracking.measurements import Measurements

_AFFECTED_SHARE = 0.85  # all of it, but for one in seven that has just risen or is noisy
_LEAVING_SHARE = 0.5  # of the limit, and of the satellites
_UNKNOWN_BIAS_M = 50.0  # few receivers have more; it serves for a fault whose bias from before is not known
_POINTING_SIGMAS = 3.0
_POINTING_DOF = 3  # with fewer, a few faulty satellites fit a point by chance
_RULED_OUT = (
    "The receiver's clock: it would move the other constellations as well",
    "Single satellites: nearly all of this constellation's are off",
)


class ConstellationCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        prefit, clocks, group = measured.prefit, measured.clocks, measured.prefit.constellation
        watched = any(each.kind is AlarmKind.CONSTELLATION_FAULT for each in self._memory.faults)
        if math.isnan(clocks.receiver_m) or not (watched or count_true(measured.timing.present) > 1):
            return Evidence()
        out, learnt = measured.previous.exclusions.constellation_out, np.isfinite(clocks.expected_m)
        expected_m = np.where(learnt, clocks.expected_m, clocks.receiver_m)
        error_m = measured.residual_m + (clocks.clock_m - expected_m)[group]
        noise_m = _POINTING_SIGMAS * measured.sigma_m
        strays = measured.usable & (np.abs(error_m) > np.minimum(noise_m, INTER_SYSTEM_LIMIT_M))
        impossible, evidence = beneath_horizon(prefit), Evidence()
        many = count_true(impossible) + len(measured.range_biases) >= FEWEST_FOR_BIAS
        if not (watched or many or some(strays)):
            return evidence

        limit_m = np.where(learnt, INTER_SYSTEM_LIMIT_M, LARGEST_INTER_SYSTEM_BIAS_M)
        if some(out):
            limit_m[out] = np.where(learnt, _LEAVING_SHARE * INTER_SYSTEM_LIMIT_M, _UNKNOWN_BIAS_M)[out]
        biases_m = np.zeros(len(group))
        for row, bias in measured.range_biases:
            biases_m[row] = bias.carrier_m
        # Before its inter-system bias is learnt, a constellation can still be seen to disagree with itself.
        scattered = ~learnt[group] & (np.abs(measured.residual_m) > LARGEST_MULTIPATH_M)
        wrong = (np.abs(error_m) > limit_m[group]) | scattered | (biases_m != 0)
        affected = impossible | measured.usable & wrong

        for index in measured.timing.present.nonzero()[0].tolist():
            rows = (measured.usable | impossible) & (group == index)
            count, hits = count_true(rows), count_true(affected & rows)
            # The middle satellite sets the clock, and so cannot show its own error.
            hits += some(scattered & rows)
            begins = count >= FEWEST_FOR_BIAS and hits >= _AFFECTED_SHARE * count
            others = count_true(clocks.coherent) > clocks.coherent[index]
            suspect = others and hits + count_true(rows & (np.abs(error_m) > noise_m)) >= FEWEST_FOR_BIAS
            if suspect and (
                spoofed := _pointing_elsewhere(measured, index, biases_m, self._memory.site.obstructed)
            ):
                evidence.findings.append(spoofed)
            elif (begins and others) or (out[index] and hits > _LEAVING_SHARE * count):
                evidence.findings.append(
                    _finding(measured, index, rows, error_m[rows], float(limit_m[index]))
                )
            elif count:
                evidence.sound.add(Subject(AlarmKind.CONSTELLATION_FAULT, constellation=index))
        return evidence


def _pointing_elsewhere(
    measured: Measurements, index: int, biases_m: Floats, obstructed: bool
) -> Finding | None:
    """Its ranges fit another point, or a moving one, and those of the other constellations do not.

    No fault of satellites or of their control does that. A spoofer that sends only one system does.
    """
    prefit, rates, tdcp = measured.prefit, measured.rates, measured.tdcp
    rows, out = (
        measured.usable & (prefit.constellation == index),
        measured.previous.exclusions.constellation_out,
    )
    others = measured.usable & ~rows & ~out[prefit.constellation]
    by_carriers = some(biases_m[rows] != 0)
    # The code is too coarse to tell a point from a few equal faults, so it is asked only where the carriers are not.
    errors_m = biases_m if by_carriers else measured.residual_m
    sigmas_m = np.full(len(rows), SMALLEST_STEP_M / 2) if by_carriers else measured.sigma_m
    if size_m := _alone_moved(measured, errors_m, sigmas_m, rows, others):
        what, exceedance = f"{size_m:.1f} m away", Exceedance(size_m, SMALLEST_STEP_M)
    elif speed_mps := _alone_moved(
        measured, rates.carrier_mps, tdcp.rate_sigma_mps, rows & measured.jumps.continuous, others
    ):
        what = f"that moves by at least {speed_mps:.2f} m a second"
        exceedance = Exceedance(speed_mps, _POINTING_SIGMAS * float(tdcp.rate_sigma_mps[rows].min()), "mps")
    else:
        return None
    proven = by_carriers or size_m > BEYOND_IONOSPHERE_M or not (measured.ionosphere_unsettled or obstructed)
    return Finding(
        Subject(AlarmKind.CONSTELLATION_FAULT, constellation=index),
        f"{CONSTELLATIONS[index].title} is excluded: its satellites alone put the antenna at a point {what}, which is probably spoofing",
        exceedance,
        confirm_s=measured.settings.confirm_s if proven else None,
        clear_s=0.0,
        reason=Reason.CONSTELLATION,
        ruled_out=(
            "The antenna: the other constellations find it in its place",
            "Faulty satellites: their errors would not fit one point",
        ),
    )


def _alone_moved(measured: Measurements, values: Floats, sigmas: Floats, own: Flags, others: Flags) -> float:
    """The size of the movement that one constellation's values fit, while the others' are still; or 0."""
    still = np.abs(values[others]) < _POINTING_SIGMAS * sigmas[others]
    if len(still) < FEWEST_FOR_BIAS or np.mean(still) < _AFFECTED_SHARE:
        return 0.0
    movement = common_movement(values[own] - median(values[own]), sigmas[own], measured.prefit.direction[own])
    return movement.offset.length_m if movement and movement.dof >= _POINTING_DOF else 0.0


def _finding(measured: Measurements, index: int, rows: Flags, errors_m: Floats, limit_m: float) -> Finding:
    centre_m = median(errors_m)
    scatter_m = median(np.abs(errors_m - centre_m))
    size_m, biases = max(abs(centre_m), scatter_m), [bias for row, bias in measured.range_biases if rows[row]]
    exceedance, title = Exceedance(centre_m, limit_m), CONSTELLATIONS[index].title
    summary = (
        f"{title} is excluded: its satellites are {centre_m:+.1f} m off against the other constellations"
    )
    if scatter_m > INTER_SYSTEM_LIMIT_M:
        exceedance = Exceedance(scatter_m, INTER_SYSTEM_LIMIT_M)
        summary = f"{title} is excluded: its satellites are {scatter_m:.1f} m off against each other; its ephemerides are probably wrong"
    elif abs(centre_m) < limit_m and biases:
        exceedance = Exceedance(max((each.carrier_m for each in biases), key=abs), SMALLEST_STEP_M)
        summary = f"{title} is excluded: its carriers have moved by up to {exceedance.value:+.1f} m against the other constellations"
    on_carrier = any(each.sure or (each.followed and abs(each.carrier_m) > each.floor_m) for each in biases)
    # An unsettled ionosphere can part the few satellites of one system from the rest.
    proven = abs(exceedance.value) > exceedance.limit and (
        on_carrier or size_m > BEYOND_IONOSPHERE_M or not measured.ionosphere_unsettled
    )
    fading = size_m < INTER_SYSTEM_LIMIT_M and not any(each.sure for each in biases)
    return Finding(
        Subject(AlarmKind.CONSTELLATION_FAULT, constellation=index),
        summary,
        exceedance,
        confirm_s=measured.settings.confirm_s if proven or size_m > BEYOND_IONOSPHERE_M else None,
        clear_s=ZERO_CROSSING_S if fading else 0.0,
        reason=Reason.CONSTELLATION,
        ruled_out=_RULED_OUT,
    )
