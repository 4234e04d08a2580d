"""All that the trackers hand to the checks."""

from collections.abc import Sequence
from typing import NamedTuple

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Equipment, ReceiverStatus
from stationd.integrity.comparison import Comparison
from stationd.integrity.model.bands import Bands
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Antenna
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.integrity.tracking.arcs import Arcs
from stationd.integrity.tracking.cadence import Timing
from stationd.integrity.tracking.carrier_rates import Rates
from stationd.integrity.tracking.clocks import Clocks
from stationd.integrity.tracking.cn0 import Levels
from stationd.integrity.tracking.code_biases import SignalQuality
from stationd.integrity.tracking.cycle_slips import Jumps
from stationd.integrity.tracking.hatch import Smoothed
from stationd.integrity.tracking.range_bias import RangeBias
from stationd.integrity.tracking.tdcp import Tdcp


class Measurements(NamedTuple):
    settings: MonitorSettings
    mounting: Mounting
    previous: PreviousDecision
    surveyed_ecef_m: Ecef | None
    broadcast_ecef_m: Ecef | None  # as the stream states it
    receiver: ReceiverStatus
    equipment: Equipment
    timing: Timing
    prefit: Prefit
    quality: SignalQuality
    bands: Bands
    tdcp: Tdcp
    jumps: Jumps
    rates: Rates
    smoothed: Smoothed
    clocks: Clocks
    arcs: Arcs
    levels: Levels
    fixed_enu_m: (
        Floats  # where the code is tested: the surveyed point, unless the antenna is plainly not there
    )
    ionosphere_unsettled: bool
    # For each signal:
    weak: Flags  # below its mask
    unhealthy: Flags  # as broadcast, where that is trusted
    clear: Flags  # above its mask, and from a satellite that can be checked
    signal_residual_m: Floats  # of the raw code at the antenna, without the clock
    # For each satellite:
    unusable: Integers  # why it cannot be checked, or 0
    usable: Flags
    steady: Flags  # its carrier can speak for the receiver's clock
    trusted: Flags  # and so can its code
    strength_dbhz: Floats
    usual_cn0_dbhz: Floats  # for its direction
    fading_db: Floats
    noise_scale: Floats  # likewise: the code's noise over the error model's
    noise_m: Floats  # of the raw code
    tested_m: Floats  # the smoothed code's residual at the surveyed point, with the clock in
    residual_m: Floats  # the same at the antenna, without the clock
    raw_residual_m: Floats  # likewise, before smoothing
    sigma_m: Floats
    ionosphere_error_m: Floats  # vertical, against the other satellites; NaN on one band
    comparison: Comparison | None = None  # with a neighbour
    # Not with the classic method:
    range_biases: Sequence[tuple[int, RangeBias]] = ()  # with the row of each satellite that has one
    signal_biases: Sequence[tuple[int, RangeBias]] = ()  # likewise for signals
    antenna: Antenna | None = None
    antenna_moving: bool = False
