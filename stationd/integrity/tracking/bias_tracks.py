"""The carriers' steps and ramps, of satellites and of single signals, as the range-bias trackers take them."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, some
from stationd.integrity.estimate.movement import JUMP_SIGMAS
from stationd.integrity.model.error_model import FADING_DB, STRONG_DBHZ
from stationd.integrity.tracking.carrier_rates import RATE_TIME_CONSTANT_S, SLOW_TIME_CONSTANT_S
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.range_bias import Tracks

_LOCK_S, _LOCK_EPOCHS = 15.0, 4  # after a slip, a tracking loop needs this long to be believed
# A ramp on one of two signals looks, once they are combined, like a ramp of the satellite together with an
# ionosphere of at least 0.6 times its rate. Such a ramp gets longer, for the check of signals to come first.
_ONE_SIGNAL_SHARE = 0.4
_ONE_SIGNAL_MPS = 0.004  # a slower one that check cannot find, so the whole satellite goes, and is not blamed


def has_lock(measured: Measurements) -> Flags:
    """For each satellite: the receiver has had no trouble with it lately."""
    locked: Flags = measured.jumps.lock_time_s >= np.maximum(_LOCK_S, _LOCK_EPOCHS * measured.tdcp.interval_s)
    return locked


def satellite_tracks(measured: Measurements) -> Tracks:
    prefit, tdcp, jumps, rates = measured.prefit, measured.tdcp, measured.jumps, measured.rates
    lopsided = np.abs(rates.ionosphere_mps) > _ONE_SIGNAL_SHARE * np.abs(rates.carrier_mps)
    judged = measured.usable & measured.clocks.witnessed[prefit.constellation]
    fast = rates.sigmas > JUMP_SIGMAS * (1 + lopsided)
    slow = (rates.slow_sigmas > JUMP_SIGMAS) & ~fast
    if some(slow):
        slow &= ~lopsided | (np.abs(rates.ionosphere_mps) < _ONE_SIGNAL_MPS)
    drifting = jumps.continuous & (np.maximum(rates.sigmas, rates.slow_sigmas) > JUMP_SIGMAS / 2)
    return Tracks(
        key=prefit.satellite,
        seen=measured.usable,
        interval_s=tdcp.interval_s,
        step_m=np.where(jumps.stepped, tdcp.carrier_m, 0.0),
        odds=jumps.odds,
        ramp_mps=np.where(fast, rates.carrier_mps, slow * rates.slow_mps),
        ramp_s=np.where(fast, RATE_TIME_CONSTANT_S, SLOW_TIME_CONSTANT_S),
        drift_m=np.where(drifting, tdcp.carrier_m, 0.0),
        dual=tdcp.dual & ~(slow & lopsided),
        steady=_is_steady(measured.strength_dbhz, measured.fading_db)
        & has_lock(measured)
        & ~(slow & lopsided),
        ephemeris_jump_m=prefit.ephemeris_jump_m,
        residual_m=np.where(judged, measured.raw_residual_m, np.nan),
        sigma_m=measured.sigma_m,
    )


def signal_tracks(measured: Measurements) -> Tracks:
    signals, jumps, rates = measured.prefit.signals, measured.jumps, measured.rates
    steady = _is_steady(measured.quality.strength_dbhz, measured.levels.fading_db[signals.slot])
    return Tracks(
        key=signals.slot,
        seen=measured.clear,
        interval_s=measured.tdcp.signal_interval_s,
        step_m=jumps.signal_step_m,
        odds=jumps.signal_odds,
        ramp_mps=np.where(rates.signal_sigmas > JUMP_SIGMAS, rates.signal_mps, 0.0),
        ramp_s=np.full(len(steady), RATE_TIME_CONSTANT_S),
        drift_m=np.where(rates.signal_sigmas > JUMP_SIGMAS / 2, jumps.signal_drift_m, 0.0),
        dual=np.zeros(len(steady), dtype=bool),
        # A step of the code alone has no odds. No carrier can show its end, so the code test takes it over.
        steady=steady & ((jumps.signal_step_m == 0) | (jumps.signal_odds > 0)),
        ephemeris_jump_m=measured.prefit.ephemeris_jump_m[signals.satellite_row],
        residual_m=np.where(measured.clear, measured.signal_residual_m, np.nan),
        sigma_m=np.maximum(measured.quality.noise_m, measured.sigma_m[signals.satellite_row]),
    )


def _is_steady(strength_dbhz: Floats, fading_db: Floats) -> Flags:
    """A receiver that gives no C/N0 is believed."""
    steady: Flags = ~(strength_dbhz < STRONG_DBHZ) & (fading_db <= FADING_DB)
    return steady
