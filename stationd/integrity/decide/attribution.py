"""Whether an excluded satellite is at fault, or something near the station could be.

A satellite's clock or orbit moves all its signals alike, leaves their strength alone, and stays as the
satellite crosses the sky. A local cause belongs to a direction, weakens or swings the signal, and treats
the bands differently. Blame needs every local explanation ruled out.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from stationd.gnss.arrays import Floats, count_true
from stationd.gnss.satellites import CONSTELLATIONS
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.integrity.decide.witness import Account, Suspicion, Testimony, testimony
from stationd.integrity.evidence import Proof, RangeError
from stationd.integrity.model.error_model import FADING_DB, FEWEST_FOR_BIAS, LARGEST_MULTIPATH_M, STRONG_DBHZ
from stationd.integrity.report import Reason
from stationd.integrity.tracking.bias_tracks import has_lock
from stationd.integrity.tracking.measurements import Measurements
from stationd.integrity.tracking.site import LOW_DEG

_CLIMB_DEG = 5.0  # what began low must rise this far, out of the reflector's reach
_ARC_DEG = 10.0  # twenty minutes of a pass: no reflection keeps its sign for as long
_MISTRACKING_S = 600.0  # a loop that has lost its way drifts off, or starts again, within minutes
_CODE_PERIOD_TOLERANCE = 1e-4  # 30 m
_CROWD = 6  # other troubled satellites; or a quarter of a smaller sky, but at least two
_BANDS_SHARE = 0.25  # the ionosphere parts the bands by 0.65 of the error, and multipath by about as much
_BAND_SIGMAS = 3.0  # a smaller difference between the bands may be noise
_LASTING_SIGMAS = 7.0  # beyond the limit of exclusion, which is about 5
# How long an error of the code alone must keep its sign above each size, before it is too much for multipath.
_PATIENCE = ((15.0, 240.0), (50.0, 60.0), (LARGEST_MULTIPATH_M, 30.0))
_GROSS_ON_TWO_BANDS_S = 3.0  # two tracking loops do not lose their way alike
_MODEL_ERROR = 3.0  # on one band, the ionosphere can be this many times its model,
_STORM_M = 10.0  # and this much more at the zenith, and still change too slowly to show


@dataclass(frozen=True, slots=True)
class RestOfSky:
    """What the rest of the sky and the site's history say."""

    troubled: int  # satellites with an error that nothing ties to them
    caught: int  # satellites with any error
    obstructed: bool


@dataclass(slots=True, eq=False)
class ErrorHistory:
    """How one satellite's error has behaved, in seconds of observed data."""

    began_elevation_deg: float
    sudden: bool  # it began with a jump
    on_two_carriers: bool  # both showed its beginning
    began_s: float = 0.0  # GNSS time
    testimony: Testimony = field(default_factory=Testimony)  # the neighbour's
    proof: Proof = Proof.NONE
    epochs: int = 0  # with the error,
    faulty_s: float = 0.0  # and their time
    quiet_s: float = 0.0  # since the last of them
    residual_m: float = 0.0  # raw, when last seen
    since_jump_s: float = math.inf
    sign: float = 0.0
    direction: Floats = field(default_factory=lambda: np.zeros(3))  # where it took that sign
    above_s: list[float] = field(default_factory=list)  # for each size of _PATIENCE that it is above

    def interrupt(self) -> None:
        self.sign, self.above_s = 0.0, []

    def follow(self, measured: Measurements, row: int, interval_s: float) -> None:
        residual_m = float(measured.residual_m[row])
        if residual_m * self.sign <= 0:
            self.interrupt()
            self.sign, self.direction = math.copysign(1.0, residual_m), measured.prefit.direction[row]
        count = sum(abs(residual_m) / measured.noise_scale[row] > limit_m for limit_m, _ in _PATIENCE)
        self.above_s = [*(each + interval_s for each in self.above_s), *[0.0] * count][:count]

    def hear_neighbour(self, measured: Measurements, error: RangeError) -> None:
        size, _, unit = error.exceedance
        suspicion = Suspicion(
            int(measured.prefit.satellite[error.row]),
            self.began_s,
            size if unit == "m" else float(measured.residual_m[error.row]),
            error.reason is Reason.CARRIER_STEP,
        )
        self.testimony = testimony(measured.comparison, suspicion, measured.prefit.time_s, self.testimony)

    @property
    def gross_s(self) -> float:
        """For how long it has been beyond any multipath."""
        return self.above_s[-1] if len(self.above_s) == len(_PATIENCE) else -math.inf


def local_explanation(
    measured: Measurements, error: RangeError, history: ErrorHistory, rest: RestOfSky
) -> str | None:
    """The first that cannot be ruled out, in words. None: the satellite is at fault."""
    if measured.antenna_moving or rest.caught > max(count_true(measured.usable) / 2, 4):
        return "the station itself is in doubt"
    if not (measured.previous.monitored or (error.proof is Proof.STEP and history.on_two_carriers)):
        return "too few satellites are left to compare it with"
    if error.proof is Proof.EPHEMERIS:
        return None
    if (account := history.testimony.account) is Account.NOT_SEEN:
        return f"the neighbour does not see it ({history.testimony.neighbour_m:+z.1f} m there)"
    if _is_shared(measured, error, history):
        return None
    doubt = _alone(measured, error, history, rest)
    return doubt or ("the neighbour has yet to be heard" if account is Account.AWAITED else None)


def _is_shared(measured: Measurements, error: RangeError, history: ErrorHistory) -> bool:
    """The same error at the neighbour rules out all that is local. The ionosphere is over both stations."""
    row, two_bands = error.row, bool(measured.bands.dual[error.row])
    if history.testimony.account is not Account.SEEN:
        return False
    if history.testimony.by_carrier and error.reason is Reason.CARRIER_STEP:
        return True  # two receivers do not slip at once, and by the same length
    if error.proof is not Proof.NONE:
        return two_bands or not measured.ionosphere_unsettled
    large = abs(measured.residual_m[row]) > _LASTING_SIGMAS * measured.sigma_m[row]
    return two_bands and large and _reception(measured, error) is None


def _alone(measured: Measurements, error: RangeError, history: ErrorHistory, rest: RestOfSky) -> str | None:
    """By our own station's data."""
    prefit, row, proof, unsettled = measured.prefit, error.row, error.proof, measured.ionosphere_unsettled
    usable, size_m = count_true(measured.usable), abs(measured.residual_m[row])
    if doubt := _reception(measured, error):
        history.interrupt()
        return doubt
    two_bands = bool(measured.bands.dual[row])
    travelled = prefit.direction[row] @ history.direction < math.cos(math.radians(_ARC_DEG))
    lasting = (
        (travelled and (proof is not Proof.NONE or size_m > _LASTING_SIGMAS * measured.sigma_m[row]))
        or min(history.gross_s, measured.jumps.lock_time_s[row]) > _MISTRACKING_S
        # No reflection moves the carriers of two bands, in lock, by the same hundreds of metres.
        or (proof is Proof.STEP and history.gross_s >= _PATIENCE[-1][1])
    )
    climbed = prefit.elevation_deg[row] > max(LOW_DEG, history.began_elevation_deg + _CLIMB_DEG)
    if not (history.began_elevation_deg > LOW_DEG or climbed or (lasting and two_bands)):
        return "a reflection or an obstruction looks the same this low in the sky"
    if two_bands and lasting:
        return None
    by_carriers = history.on_two_carriers and proof is not Proof.NONE
    if rest.obstructed and size_m < LARGEST_MULTIPATH_M and not by_carriers:
        return "this site disturbs even high satellites every day"
    if proof is Proof.STEP and (two_bands or not unsettled):
        return None
    if rest.troubled - (proof is Proof.NONE) >= min(max(2, usable / 4), _CROWD):
        history.above_s = []
        return "several satellites are troubled at once, which points to the station or the ionosphere"
    if unsettled and not (two_bands and proof is Proof.RAMP) and size_m < LARGEST_MULTIPATH_M:
        return "the ionosphere is unsettled"
    if proof is not Proof.NONE:
        return None
    reach_m = _MODEL_ERROR * measured.bands.ionosphere_m[row] + _STORM_M * measured.bands.obliquity[row]
    if not (two_bands or history.sudden) and size_m < reach_m:
        return "the ionosphere looks the same to a receiver with one band"
    if lasting or (two_bands and history.gross_s >= _GROSS_ON_TWO_BANDS_S):
        return None
    if any(
        each >= patience_s - 0.1 for each, (_, patience_s) in zip(history.above_s, _PATIENCE, strict=False)
    ):
        return None
    return "a reflection could cause all that is seen so far"


def _reception(measured: Measurements, error: RangeError) -> str | None:
    """What is wrong with how the satellite is received."""
    prefit, bands, row = measured.prefit, measured.bands, error.row
    group = prefit.constellation[row]
    peers = np.bincount(prefit.constellation, measured.usable, len(CONSTELLATIONS))[group]
    if peers < FEWEST_FOR_BIAS and not measured.clocks.learnt[group] and error.proof is Proof.NONE:
        return "too few satellites of its constellation are in view to compare it with"
    milliseconds = abs(measured.residual_m[row]) / (1e-3 * SPEED_OF_LIGHT_MPS)
    if milliseconds > 0.5 and abs(milliseconds - round(milliseconds)) < _CODE_PERIOD_TOLERANCE:
        return "it is off by whole milliseconds, which is the receiver miscounting code periods"
    strength_dbhz = measured.strength_dbhz[row]
    both = error.proof is Proof.STEP and measured.tdcp.dual[row]
    if strength_dbhz < STRONG_DBHZ and not both:
        return f"at {strength_dbhz:.0f} dB-Hz its signal may be a reflection alone"
    if measured.fading_db[row] > FADING_DB:
        return f"its strength swings by {measured.fading_db[row]:.0f} dB, as with a reflection"
    slight = abs(error.exceedance.value) < _LASTING_SIGMAS * measured.sigma_m[row]
    if slight and error.proof is not Proof.NONE and not has_lock(measured, row):
        return "the receiver has had trouble keeping lock on it"
    if (loss_db := measured.usual_cn0_dbhz[row] - prefit.cn0_dbhz[row]) > FADING_DB:
        return f"it is {loss_db:.0f} dB weaker than is usual in that direction"
    if error.proof is Proof.NONE and bands.dual[row]:
        pair = [bands.first[row], bands.second[row]]
        first_m, second_m = measured.signal_residual_m[pair].tolist()
        noise_m = math.hypot(
            *measured.signal_noise_m[pair].tolist(),
            *measured.quality.bias_sigma_m[pair].tolist(),
            *measured.prefit.signals.unstated_delay_m[pair].tolist(),
        )
        if abs(first_m - second_m) > max(_BANDS_SHARE * abs(first_m), _BAND_SIGMAS * noise_m):
            return "its bands disagree, as with a reflection or the ionosphere"
    return None
