"""Epochs to MSM."""

import numpy as np

from stationd.formats.rtcm import msm
from stationd.formats.rtcm.msm_writer import message_bodies
from stationd.gnss.arrays import Flags, some
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SLOTS_PER_CONSTELLATION, Constellation
from stationd.gnss.signals import SIGNAL_SLOTS, SPEED_OF_LIGHT_MPS, channels_of, signal_slots
from stationd.gnss.time import GLONASS_AHEAD_OF_UTC_S, GpsTime

_MILLISECOND_NANOSECONDS = 1_000_000
_ROUND_NANOSECONDS = 5_000_000
_LONGEST_GAP_S = 65.0  # not every input has a lock counter that could vouch for a longer one
_CARRIER_REACH_M = 1000.0  # the field reaches 1171 m from the rough range, itself within 146 m of the code


class MsmEncoder:
    """Must see every epoch, sent or not, so that lock times run on and slips are not forgotten."""

    def __init__(self, level: int, station_id: int) -> None:
        self._level, self._station_id = level, station_id
        self._locked_s = np.full(SIGNAL_SLOTS, np.inf)
        self._shift_m = np.zeros(SIGNAL_SLOTS)
        self._seen_s = np.zeros(SIGNAL_SLOTS)

    def encode(self, epoch: Epoch, sent: Flags, leap_seconds: int) -> list[bytes]:
        """The epoch's time is a whole millisecond: see `time_tag`."""
        time = epoch.time
        slots = signal_slots(epoch.satellite, epoch.signal)
        wavelength_m = SPEED_OF_LIGHT_MPS / epoch.frequency_hz
        apart_m = epoch.carrier_m - epoch.code_m
        far = np.abs(apart_m - self._shift_m[slots]) > _CARRIER_REACH_M
        if some(far):
            self._shift_m[slots[far]] = np.nan_to_num((apart_m / wavelength_m).round() * wavelength_m)[far]
        returned = np.abs(time.seconds - self._seen_s[slots]) > _LONGEST_GAP_S
        self._seen_s[slots[np.isfinite(epoch.carrier_m)]] = time.seconds
        self._locked_s[slots[far | returned | epoch.slipped | (self._locked_s[slots] > time.seconds)]] = (
            time.seconds
        )
        lock_s = time.seconds - self._locked_s[slots]
        cells = msm.Cells(
            number=epoch.satellite % SLOTS_PER_CONSTELLATION,
            signal=epoch.signal,
            channel=channels_of(epoch.signal, epoch.frequency_hz),
            code_m=epoch.code_m,
            carrier_m=epoch.carrier_m - self._shift_m[slots],
            range_rate_mps=-epoch.doppler_hz * wavelength_m,
            cn0_dbhz=epoch.cn0_dbhz,
            least_lock_s=lock_s,
            most_lock_s=lock_s,
            half_cycle_open=epoch.half_cycle_open,
        )
        ids = msm.ID_BY_SIGNAL[epoch.signal]
        rows = (sent & (ids > 0) & np.isfinite(epoch.code_m)).nonzero()[0]
        bodies = message_bodies(self._level, epoch.satellite, cells, rows)
        return [
            self._header(group, _time_field(group, time, leap_seconds), more=index < len(bodies) - 1) + body
            for index, (group, body) in enumerate(bodies)
        ]

    def _header(self, group: Constellation, time_field: int, more: bool) -> bytes:
        fields = {
            "message": msm.FIRST_MESSAGE[group] + self._level,
            "station": self._station_id,
            "time": time_field,
            "more": more,
        }
        return msm.HEADER.write(fields).to_bytes(msm.HEADER.length // 8, "big")


def time_tag(true_time: GpsTime) -> GpsTime:
    """The messages promise a clock within 1 ms of GNSS time. Rovers prefer round tags, where that allows one."""
    round_time = true_time.rounded(_ROUND_NANOSECONDS)
    return round_time if abs(round_time - true_time) < 1e-3 else true_time.rounded(_MILLISECOND_NANOSECONDS)


def _time_field(constellation: Constellation, time: GpsTime, leap_seconds: int) -> int:
    if constellation is Constellation.GLONASS:
        day, milliseconds = divmod(
            round((time + (GLONASS_AHEAD_OF_UTC_S - leap_seconds)).tow_s * 1000), 86_400_000
        )
        return day << 27 | milliseconds
    return round((time + -constellation.behind_gps_s).tow_s * 1000)
