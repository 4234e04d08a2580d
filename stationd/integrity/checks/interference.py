"""Jamming, spoofing and the antenna's cable: the receiver's flags, and our own evidence."""

import numpy as np

from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind, Cause
from stationd.gnss.records import AntennaState, ReceiverStatus, Threat
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.integrity.estimate.statistics import gain, median
from stationd.integrity.measure.sky import Sky

_DROP_DB = 6.0  # a quarter of the power, on most of the sky at once: no weather or geometry does that
_SUPPORTED_DB = 3.0  # enough when the AGC shows added power as well
_GAIN_FALL = 0.8
_LEVEL_TIME_CONSTANT_S = 300.0
_DISTURBED_TIME_CONSTANT_S = 7200.0  # a lasting change becomes the new normal, slowly
_FEWEST_SATELLITES = 4
_CLEAR_S = 60.0
_CONFIRM_S = 5.0


class InterferenceWatch:
    def __init__(self) -> None:
        self.receiver = ReceiverStatus()
        self.cn0_drop_db: float | None = None
        self._fresh: list[ReceiverStatus] = []
        self._level_dbhz = np.full(SATELLITE_SLOTS, np.nan)
        self._signal = np.zeros(SATELLITE_SLOTS, dtype=int)
        self._seen_s = np.zeros(SATELLITE_SLOTS)
        self._usual_gain: float | None = None

    def add(self, status: ReceiverStatus) -> None:
        self._fresh = [*self._fresh[-15:], status]

    def suspicions(self, sky: Sky, interval_s: float) -> Suspicions:
        self._merge()
        receiver, result = self.receiver, {}
        drop_db, gain_fell = self._strength(sky, interval_s), self._gain_fell(interval_s)
        limit_db = _SUPPORTED_DB if gain_fell else _DROP_DB
        power = " and the receiver has lowered its gain" if gain_fell else ""
        if drop_db > limit_db:
            summary = (
                f"All signals are {drop_db:.0f} dB weaker than usual{power}: jamming, or a covered antenna"
            )
            result[Cause(AlarmKind.JAMMING)] = Suspicion(summary, _CONFIRM_S, _CLEAR_S)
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
        return result

    def _merge(self) -> None:
        """Of the messages since the last epoch the gravest counts; what none of them knows stays."""
        if fresh := self._fresh:
            known, self._fresh = self.receiver, []
            antenna = max(status.antenna for status in fresh)
            self.receiver = ReceiverStatus(
                jamming=max(status.jamming for status in fresh) or known.jamming,
                spoofing=max(status.spoofing for status in fresh) or known.spoofing,
                antenna=known.antenna if antenna is AntennaState.UNKNOWN else antenna,
                gain_ratios=max((status.gain_ratios for status in reversed(fresh)), key=len)
                or known.gain_ratios,
            )

    def _strength(self, sky: Sky, interval_s: float) -> float:
        """The median fall of each satellite below its own recent level."""
        satellite = sky.satellite
        known = (self._signal[satellite] == sky.signal) & (np.abs(sky.time_s - self._seen_s[satellite]) < 600)
        drops_db = self._level_dbhz[satellite] - sky.cn0_dbhz
        known &= np.isfinite(drops_db)
        enough = np.count_nonzero(known) >= _FEWEST_SATELLITES
        self.cn0_drop_db = median(drops_db[known]) if enough else None
        drop_db = self.cn0_drop_db or 0.0
        # Each satellite's own share follows its elevation; the common share is held while it is large.
        common_s = _DISTURBED_TIME_CONSTANT_S if drop_db > _SUPPORTED_DB else _LEVEL_TIME_CONSTANT_S
        drops_db -= (
            gain(interval_s, _LEVEL_TIME_CONSTANT_S) * (drops_db - drop_db)
            + gain(interval_s, common_s) * drop_db
        )
        self._level_dbhz[satellite] = sky.cn0_dbhz + np.where(known, drops_db, drop_db)
        self._signal[satellite], self._seen_s[satellite] = sky.signal, sky.time_s
        return drop_db

    def _gain_fell(self, interval_s: float) -> bool:
        if not self.receiver.gain_ratios:
            return False
        ratio = self.receiver.gain_ratios[0]
        usual = self._usual_gain or ratio
        fell = ratio < _GAIN_FALL * usual
        time_constant_s = _DISTURBED_TIME_CONSTANT_S if fell else _LEVEL_TIME_CONSTANT_S
        self._usual_gain = usual + gain(interval_s, time_constant_s) * (ratio - usual)
        return fell
