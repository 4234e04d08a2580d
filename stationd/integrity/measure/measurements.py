"""The steps of measuring in their order, and all that they hand to the checks."""

from typing import NamedTuple

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, Equipment, ReceiverStatus
from stationd.integrity.estimate.residual_test import shift_m
from stationd.integrity.measure.arcs import ArcKeeper, Arcs
from stationd.integrity.measure.bands import Bands, choose_bands
from stationd.integrity.measure.cadence import Cadence, Pace, Turn
from stationd.integrity.measure.channel_bias import learnt_slope_m
from stationd.integrity.measure.clocks import Clocks, ClockTracker
from stationd.integrity.measure.differences import Changes, Differencer
from stationd.integrity.measure.ephemerides import EphemerisStore
from stationd.integrity.measure.error_model import LASTING_MULTIPATH, corrected
from stationd.integrity.measure.fading import FadingMeter
from stationd.integrity.measure.jumps import Jumps, JumpSorter
from stationd.integrity.measure.rates import RateFilter, Rates
from stationd.integrity.measure.receiver import Inbox
from stationd.integrity.measure.signals import SignalQuality, SignalScreen, strength_dbhz
from stationd.integrity.measure.site import LARGEST_SAMPLE, SiteLearner
from stationd.integrity.measure.sky import Sky, SkyModel
from stationd.integrity.measure.smoothing import Smoothed, Smoother
from stationd.integrity.measure.usability import signal_health, unusable_reasons
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings, Mounting
from stationd.integrity.standing import Standing

_NOWHERE_M = (6_378_137.0, 0.0, 0.0)  # stands in until a position is known; nothing is checked there
_OUTLYING_SIGMAS = 4.0  # inside the limit of exclusion, so that nothing is learnt from a suspect


class Measurements(NamedTuple):
    settings: MonitorSettings
    mounting: Mounting
    standing: Standing
    surveyed_ecef_m: Ecef | None
    broadcast_ecef_m: Ecef | None  # as the stream states it
    receiver: ReceiverStatus
    equipment: Equipment
    pace: Pace
    sky: Sky
    quality: SignalQuality
    bands: Bands
    changes: Changes
    jumps: Jumps
    rates: Rates
    smoothed: Smoothed
    clocks: Clocks
    arcs: Arcs
    # For each signal:
    weak: Flags  # below its mask
    condemned: Flags  # as unhealthy
    clear: Flags  # above its mask, and from a satellite that can be checked
    signal_residual_m: Floats  # of the raw code at the antenna, without the clock
    # For each satellite:
    unusable: Integers  # why it cannot be checked, or 0
    usable: Flags
    strength_dbhz: Floats
    usual_cn0_dbhz: Floats  # for its direction
    fading_db: Floats
    undisturbed_s: Floats
    noise_scale: Floats  # likewise: the code's noise over the error model's
    noise_m: Floats  # of the raw code
    tested_m: Floats  # the smoothed code's residual at the surveyed point, with the clock in
    residual_m: Floats  # the same at the antenna, without the clock
    raw_residual_m: Floats  # likewise, before smoothing
    sigma_m: Floats
    ionosphere_error_m: Floats  # vertical, against the other satellites; NaN on one band


class Measurer:
    def __init__(self, ecef_m: Ecef | None, mounting: Mounting, store: EphemerisStore, inbox: Inbox) -> None:
        self.site = SiteLearner()
        self._ecef_m, self._mounting, self._inbox = ecef_m, mounting, inbox
        self._model = SkyModel(Site.at(ecef_m or _NOWHERE_M), store)
        self._arcs = ArcKeeper()
        self._cadence = Cadence()
        self._fading = FadingMeter()
        self._screen = SignalScreen()
        self._differencer = Differencer()
        self._jumps = JumpSorter()
        self._rates = RateFilter()
        self._smoother = Smoother()
        self._clocks = ClockTracker()
        self._channel_slope_m, self._slope_turn = 0.0, Turn(0.72)

    def measure(self, epoch: Epoch, standing: Standing, settings: MonitorSettings) -> Measurements:
        sky = self._model.observe(epoch)
        pace, signals, owner = self._cadence.advance(sky), sky.signals, sky.signals.owner
        antenna_m = code_place_m = (
            standing.held_enu_m if standing.apparent_enu_m is None else standing.apparent_enu_m
        )
        if standing.antenna and standing.apparent_enu_m is None:
            antenna_m = standing.antenna.position.enu_m  # the carriers feel errors that the code does not
        to_antenna_m = shift_m(code_place_m, sky.direction, sky.range_m)
        noise_scale, usual_cn0_dbhz = self.site.usual(sky)

        strength = strength_dbhz(sky)
        weak = (strength < settings.cn0_mask_dbhz) & (strength > 0)
        health = signal_health(sky, settings)
        unusable = unusable_reasons(sky, np.bincount(owner, ~weak, len(sky.satellite)) == 0, health, settings)
        if self._ecef_m is None:
            unusable[:] = Reason.NO_POSITION
        clear = ~weak & ~health.unfit & (unusable == 0)[owner]
        excluded_for = standing.reason[sky.satellite]
        system_in = ~standing.constellation_out[sky.constellation]
        quality = self._screen.screen(sky, strength, clear, noise_scale, to_antenna_m, pace)
        sound = clear & ~standing.signal_out[signals.slot] & ~quality.odd
        bands = choose_bands(sky, sound)
        unusable[(unusable == 0) & ~sound[bands.first]] = Reason.NO_SOUND_SIGNAL.value
        usable, noise_m = unusable == 0, quality.noise_m[bands.first]

        # A satellite that is off, but by a constant, still has a carrier that can speak for the clock.
        steady = usable & system_in & (excluded_for <= Reason.CARRIER_STEP.value)
        changes = self._differencer.changes(sky, bands, clear, quality.weak, steady, antenna_m)
        jumps = self._jumps.sort(sky, bands, changes, quality.noise_m)
        rates = self._rates.rates(sky, bands, changes, jumps, usable)
        smoothed = self._smoother.smooth(sky, bands, changes, jumps.held, noise_m)
        tested_m, sigma_m, ionosphere_error_m = corrected(
            sky,
            bands,
            usable,
            quality.code_m[bands.first] - smoothed.code_error_m - self._channel_slope_m * sky.channel,
            bands.code_ionosphere_m - smoothed.ionosphere_error_m,
            np.hypot(
                noise_m * (1.0 - (1.0 - LASTING_MULTIPATH) * smoothed.maturity),
                quality.bias_sigma_m[bands.first],
            ),
            settings,
        )
        trusted = usable & system_in & (excluded_for == 0) & ~jumps.stepped & ~smoothed.jumped
        clocks = self._clocks.clocks(
            sky, pace, usable, trusted, tested_m + to_antenna_m, sigma_m, changes.clock_m
        )
        level_m = to_antenna_m - clocks.clock_m[sky.constellation]
        residual_m = tested_m + level_m

        if self._slope_turn.is_due(pace):
            inliers = trusted & (np.abs(residual_m) < _OUTLYING_SIGMAS * sigma_m)
            self._channel_slope_m = learnt_slope_m(
                self._channel_slope_m, sky, inliers, residual_m, self._slope_turn.interval_s
            )
        if self.site.is_due(sky):
            self.site.learn(
                sky,
                steady & ~standing.blamed[sky.satellite] & jumps.held & (bands.first == signals.starts),
                np.where(smoothed.jumped, LARGEST_SAMPLE, smoothed.code_error_m * noise_scale / noise_m),
                signals.cn0_dbhz[signals.starts],
            )
        return Measurements(
            settings=settings,
            mounting=self._mounting,
            standing=standing,
            surveyed_ecef_m=self._ecef_m,
            broadcast_ecef_m=self._inbox.broadcast_ecef_m,
            receiver=self._inbox.status(),
            equipment=self._inbox.equipment,
            pace=pace,
            sky=sky,
            quality=quality,
            bands=bands,
            changes=changes,
            jumps=jumps,
            rates=rates,
            smoothed=smoothed,
            clocks=clocks,
            arcs=self._arcs.extend(sky, changes, jumps.held & ~jumps.stepped, trusted, antenna_m),
            weak=weak,
            condemned=health.condemned,
            clear=clear,
            signal_residual_m=quality.code_m + level_m[owner],
            unusable=unusable,
            usable=usable,
            strength_dbhz=strength[bands.first],
            usual_cn0_dbhz=usual_cn0_dbhz,
            fading_db=self._fading.fading_db(sky, pace),
            undisturbed_s=self._fading.undisturbed_s(sky, bands, changes, jumps),
            noise_scale=noise_scale,
            noise_m=noise_m,
            tested_m=tested_m,
            residual_m=residual_m,
            raw_residual_m=residual_m + smoothed.code_error_m,
            sigma_m=sigma_m,
            ionosphere_error_m=ionosphere_error_m,
        )
