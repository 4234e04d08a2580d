"""Jamming, spoofing and the antenna's cable: the receiver's flags, and our own evidence."""

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.records import AntennaState, ReceiverStatus, Threat
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import gain, median
from stationd.integrity.evidence import Check, Evidence
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.tracking.cadence import Schedule
from stationd.integrity.tracking.measurements import Measurements

_DROP_DB = 6.0  # a quarter of the power, on most of the sky at once: no weather or geometry does that
_SUPPORTED_DB = 3.0  # enough when the AGC shows added power as well
_GAIN_FALL = 0.8  # temperature moves the AGC by less, and more slowly
_LEVEL_TIME_CONSTANT_S = 300.0  # slow against a jammer's onset, and quick against a satellite's climb
_DISTURBED_TIME_CONSTANT_S = 7200.0  # a lasting change becomes the new normal, slowly
_FEWEST_SATELLITES = 4  # so that the median outvotes one that is blocked
_FORGET_S = 600.0  # by then the satellite is elsewhere in the antenna's pattern
_CLEAR_S = 60.0  # jammers in vehicles come and go
_CONFIRM_S = 5.0  # a bird on the antenna is gone by then


class InterferenceCheck(Check):
    def __init__(self) -> None:
        self._level_dbhz = np.full(SATELLITE_SLOTS, np.nan)
        self._signal = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._seen_s = np.zeros(SATELLITE_SLOTS)
        self._usual_gain: float | None = None
        self._schedule = Schedule(
            0.42
        )  # of the signal strengths; the receiver's flags are read in every epoch
        self._known_db: float | None = None

    def check(self, measured: Measurements) -> Evidence:
        receiver, interval_s, result = measured.receiver, measured.timing.interval_s, {}
        if self._schedule.is_due(measured.timing):
            self._known_db = self._drop_db(measured.prefit, self._schedule.interval_s)
        known_db, gain_fell = self._known_db, self._gain_fell(receiver, interval_s)
        drop_db = known_db or 0.0
        limit_db = _SUPPORTED_DB if gain_fell else _DROP_DB
        power = " and the receiver has lowered its gain" if gain_fell else ""
        if drop_db > limit_db:
            summary = (
                f"All signals are {drop_db:.0f} dB weaker than usual{power}: jamming, or a covered antenna"
            )
            ruled_out = (
                "One satellite, or an obstruction in one direction: over half of the sky has weakened at once",
            )
            result[Cause(AlarmKind.JAMMING)] = Suspicion(summary, _CONFIRM_S, _CLEAR_S, ruled_out=ruled_out)
        elif receiver.jamming >= Threat.WARNING:
            summary = f"The receiver reports jamming ({receiver.jamming.name.lower()})"
            result[Cause(AlarmKind.JAMMING)] = Suspicion(summary, _CONFIRM_S, _CLEAR_S)
        if receiver.spoofing >= Threat.WARNING:  # the flag may stand for a single epoch
            result[Cause(AlarmKind.SPOOFING)] = Suspicion("The receiver reports spoofing", 0.0, _CLEAR_S)
        elif gain_fell and drop_db < -_SUPPORTED_DB:
            summary = f"All signals are {-drop_db:.0f} dB stronger than usual{power}: a transmitter nearby"
            result[Cause(AlarmKind.SPOOFING)] = Suspicion(summary, _CONFIRM_S, _CLEAR_S)
        if receiver.antenna >= AntennaState.SHORT:
            what = "a short circuit" if receiver.antenna is AntennaState.SHORT else "an open circuit"
            summary = f"The receiver reports {what} on the antenna cable"
            result[Cause(AlarmKind.ANTENNA_FAULT)] = Suspicion(summary, _CONFIRM_S, _CONFIRM_S)
        return Evidence(suspicions=result, figures={"cn0_drop_db": known_db, "cn0_drop_limit_db": limit_db})

    def _drop_db(self, prefit: Prefit, interval_s: float) -> float | None:
        """The median fall of each satellite below its own recent level."""
        satellite, first = prefit.satellite, prefit.signals.starts
        signal, cn0_dbhz = prefit.signals.signal[first], prefit.signals.cn0_dbhz[first]
        known = (self._signal[satellite] == signal) & (
            np.abs(prefit.time_s - self._seen_s[satellite]) < _FORGET_S
        )
        drops_db = self._level_dbhz[satellite] - cn0_dbhz
        known &= np.isfinite(drops_db)
        enough = np.count_nonzero(known) >= _FEWEST_SATELLITES
        drop_db = median(drops_db[known]) if enough else 0.0
        # Each satellite's own share follows its elevation; the common share is held while it is large.
        common_s = _DISTURBED_TIME_CONSTANT_S if drop_db > _SUPPORTED_DB else _LEVEL_TIME_CONSTANT_S
        drops_db -= (
            gain(interval_s, _LEVEL_TIME_CONSTANT_S) * (drops_db - drop_db)
            + gain(interval_s, common_s) * drop_db
        )
        self._level_dbhz[satellite] = cn0_dbhz + np.where(known, drops_db, drop_db)
        self._signal[satellite], self._seen_s[satellite] = signal, prefit.time_s
        return drop_db if enough else None

    def _gain_fell(self, receiver: ReceiverStatus, interval_s: float) -> bool:
        if not receiver.gain_ratios:
            return False
        ratio = receiver.gain_ratios[0]
        usual = self._usual_gain or ratio
        fell = ratio < _GAIN_FALL * usual
        time_constant_s = _DISTURBED_TIME_CONSTANT_S if fell else _LEVEL_TIME_CONSTANT_S
        self._usual_gain = usual + gain(interval_s, time_constant_s) * (ratio - usual)
        return fell
