"""The trackers in their order, and all that they hand to the checks."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, Equipment, ReceiverStatus
from stationd.integrity.estimate.residual_test import shift_m
from stationd.integrity.model.bands import Bands, choose_bands
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.model.error_model import LASTING_MULTIPATH, corrected
from stationd.integrity.model.prefit import Prefit, PrefitModel
from stationd.integrity.model.usability import signal_health, unusable_reasons
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.integrity.tracking.arcs import Arcs, ArcTracker
from stationd.integrity.tracking.cadence import Cadence, Schedule, Timing
from stationd.integrity.tracking.carrier_rates import RateFilter, Rates
from stationd.integrity.tracking.clocks import Clocks, ClockTracker
from stationd.integrity.tracking.cn0 import FadingMeter
from stationd.integrity.tracking.code_biases import CodeBiasTracker, SignalQuality, strength_dbhz
from stationd.integrity.tracking.cycle_slips import CycleSlipDetector, Jumps
from stationd.integrity.tracking.glonass_bias import learnt_slope_m
from stationd.integrity.tracking.hatch import HatchFilter, Smoothed
from stationd.integrity.tracking.receiver import ReceiverState
from stationd.integrity.tracking.site import LARGEST_SAMPLE, SiteTracker
from stationd.integrity.tracking.tdcp import Tdcp, TdcpTracker

_NOWHERE_M = (6_378_137.0, 0.0, 0.0)  # stands in until a position is known; nothing is checked there
_OUTLYING_SIGMAS = 4.0  # inside the limit of exclusion, so that nothing is learnt from a suspect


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
    # For each signal:
    weak: Flags  # below its mask
    unhealthy: Flags  # as unhealthy
    clear: Flags  # above its mask, and from a satellite that can be checked
    signal_residual_m: Floats  # of the raw code at the antenna, without the clock
    # For each satellite:
    unusable: Integers  # why it cannot be checked, or 0
    usable: Flags
    strength_dbhz: Floats
    usual_cn0_dbhz: Floats  # for its direction
    fading_db: Floats
    lock_time_s: Floats
    noise_scale: Floats  # likewise: the code's noise over the error model's
    noise_m: Floats  # of the raw code
    tested_m: Floats  # the smoothed code's residual at the surveyed point, with the clock in
    residual_m: Floats  # the same at the antenna, without the clock
    raw_residual_m: Floats  # likewise, before smoothing
    sigma_m: Floats
    ionosphere_error_m: Floats  # vertical, against the other satellites; NaN on one band


class Tracker:
    def __init__(
        self, ecef_m: Ecef | None, mounting: Mounting, store: EphemerisStore, receiver: ReceiverState
    ) -> None:
        self.site = SiteTracker()
        self._ecef_m, self._mounting, self._receiver = ecef_m, mounting, receiver
        self._model = PrefitModel(Site.at(ecef_m or _NOWHERE_M), store)
        self._arcs = ArcTracker()
        self._cadence = Cadence()
        self._fading = FadingMeter()
        self._code_biases = CodeBiasTracker()
        self._tdcp = TdcpTracker()
        self._jumps = CycleSlipDetector()
        self._rates = RateFilter()
        self._hatch = HatchFilter()
        self._clocks = ClockTracker()
        self._channel_slope_m, self._slope_schedule = 0.0, Schedule(0.72)

    def measure(self, epoch: Epoch, previous: PreviousDecision, settings: MonitorSettings) -> Measurements:
        prefit = self._model.observe(epoch)
        timing, signals, satellite_row = (
            self._cadence.advance(prefit),
            prefit.signals,
            prefit.signals.satellite_row,
        )
        antenna_m = code_place_m = (
            previous.fixed_enu_m if previous.apparent_enu_m is None else previous.apparent_enu_m
        )
        if previous.antenna and previous.apparent_enu_m is None:
            antenna_m = previous.antenna.position.enu_m  # the carriers feel errors that the code does not
        to_antenna_m = shift_m(code_place_m, prefit.direction, prefit.range_m)
        noise_scale, usual_cn0_dbhz = self.site.usual(prefit)

        strength = strength_dbhz(prefit)
        weak = (strength < settings.cn0_mask_dbhz) & (strength > 0)
        health = signal_health(prefit, settings)
        unusable = unusable_reasons(
            prefit, np.bincount(satellite_row, ~weak, len(prefit.satellite)) == 0, health, settings
        )
        if self._ecef_m is None:
            unusable[:] = Reason.NO_POSITION
        clear = ~weak & ~health.unfit & (unusable == 0)[satellite_row]
        excluded_for = previous.reason[prefit.satellite]
        system_in = ~previous.constellation_out[prefit.constellation]
        quality = self._code_biases.update(prefit, strength, clear, noise_scale, to_antenna_m, timing)
        sound = clear & ~previous.signal_out[signals.slot] & ~quality.inconsistent
        bands = choose_bands(prefit, sound)
        unusable[(unusable == 0) & ~sound[bands.first]] = Reason.NO_SOUND_SIGNAL.value
        usable, noise_m = unusable == 0, quality.noise_m[bands.first]

        # A satellite that is off, but by a constant, still has a carrier that can speak for the clock.
        steady = usable & system_in & (excluded_for <= Reason.CARRIER_STEP.value)
        tdcp = self._tdcp.difference(prefit, bands, clear, quality.noise_ratio, steady, antenna_m)
        jumps = self._jumps.detect(prefit, bands, tdcp, quality.noise_m)
        rates = self._rates.rates(prefit, bands, tdcp, jumps, usable)
        smoothed = self._hatch.smooth(prefit, bands, tdcp, jumps.continuous, noise_m)
        tested_m, sigma_m, ionosphere_error_m = corrected(
            prefit,
            bands,
            usable,
            quality.code_m[bands.first] - smoothed.code_error_m - self._channel_slope_m * prefit.channel,
            bands.code_ionosphere_m - smoothed.ionosphere_error_m,
            np.hypot(
                noise_m * (1.0 - (1.0 - LASTING_MULTIPATH) * smoothed.convergence),
                quality.bias_sigma_m[bands.first],
            ),
            settings,
        )
        trusted = usable & system_in & (excluded_for == 0) & ~jumps.stepped & ~smoothed.jumped
        clocks = self._clocks.clocks(
            prefit, timing, usable, trusted, tested_m + to_antenna_m, sigma_m, tdcp.clock_m
        )
        level_m = to_antenna_m - clocks.clock_m[prefit.constellation]
        residual_m = tested_m + level_m

        if self._slope_schedule.is_due(timing):
            inliers = trusted & (np.abs(residual_m) < _OUTLYING_SIGMAS * sigma_m)
            self._channel_slope_m = learnt_slope_m(
                self._channel_slope_m, prefit, inliers, residual_m, self._slope_schedule.interval_s
            )
        if self.site.is_due(prefit):
            self.site.learn(
                prefit,
                steady
                & ~previous.blamed[prefit.satellite]
                & jumps.continuous
                & (bands.first == signals.starts),
                np.where(smoothed.jumped, LARGEST_SAMPLE, smoothed.code_error_m * noise_scale / noise_m),
                signals.cn0_dbhz[signals.starts],
            )
        return Measurements(
            settings=settings,
            mounting=self._mounting,
            previous=previous,
            surveyed_ecef_m=self._ecef_m,
            broadcast_ecef_m=self._receiver.broadcast_ecef_m,
            receiver=self._receiver.status(),
            equipment=self._receiver.equipment,
            timing=timing,
            prefit=prefit,
            quality=quality,
            bands=bands,
            tdcp=tdcp,
            jumps=jumps,
            rates=rates,
            smoothed=smoothed,
            clocks=clocks,
            arcs=self._arcs.extend(prefit, tdcp, jumps.continuous & ~jumps.stepped, trusted, antenna_m),
            weak=weak,
            unhealthy=health.unhealthy,
            clear=clear,
            signal_residual_m=quality.code_m + level_m[satellite_row],
            unusable=unusable,
            usable=usable,
            strength_dbhz=strength[bands.first],
            usual_cn0_dbhz=usual_cn0_dbhz,
            fading_db=self._fading.fading_db(prefit, timing),
            lock_time_s=self._fading.lock_time_s(prefit, bands, tdcp, jumps),
            noise_scale=noise_scale,
            noise_m=noise_m,
            tested_m=tested_m,
            residual_m=residual_m,
            raw_residual_m=residual_m + smoothed.code_error_m,
            sigma_m=sigma_m,
            ionosphere_error_m=ionosphere_error_m,
        )
