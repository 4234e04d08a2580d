"""Faults added to the ranges of any epoch, simulated or recorded."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.gnss.signals import SIGNALS, SPEED_OF_LIGHT_MPS


@dataclass(frozen=True)
class RangeFault:
    satellites: tuple[str, ...]  # names such as G07, or the letter of a whole constellation
    start_s: float
    end_s: float = math.inf
    step_m: float = 0.0
    ramp_mps: float = 0.0
    code: bool = True
    carrier: bool = True
    signal: str | None = None  # a RINEX band and attribute, such as 5Q; else all of them


def inject(epoch: Epoch, elapsed_s: float, faults: Iterable[RangeFault]) -> Epoch:
    for fault in faults:
        if fault.start_s <= elapsed_s < fault.end_s:
            hit = np.array(
                [SATELLITE_NAMES[each].startswith(fault.satellites) for each in epoch.satellite.tolist()],
                dtype=bool,
            )
            if fault.signal:
                hit &= np.array(
                    [SIGNALS[each].code == fault.signal for each in epoch.signal.tolist()], dtype=bool
                )
            error_m = hit * (fault.step_m + fault.ramp_mps * (elapsed_s - fault.start_s))
            shift_hz = (
                hit * fault.carrier * fault.ramp_mps * np.nan_to_num(epoch.frequency_hz) / SPEED_OF_LIGHT_MPS
            )
            epoch = replace(
                epoch,
                code_m=epoch.code_m + fault.code * error_m,
                carrier_m=epoch.carrier_m + fault.carrier * error_m,
                doppler_hz=epoch.doppler_hz - shift_hz,
            )
    return epoch
