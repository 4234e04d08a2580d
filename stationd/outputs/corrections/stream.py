"""From a report to the RTCM 3 that rovers may have."""

from dataclasses import replace

from stationd.config.settings import CorrectionsSettings
from stationd.formats.framer import rtcm_frame
from stationd.formats.rtcm.encoder import MsmEncoder
from stationd.formats.rtcm.ephemerides import encode_ephemeris
from stationd.formats.rtcm.station import encode_station
from stationd.gnss.earth import Ecef
from stationd.gnss.ephemeris import Ephemeris
from stationd.gnss.geodesy import above
from stationd.gnss.records import Equipment
from stationd.gnss.time import GpsTime, tabulated_leap_seconds
from stationd.integrity.report import EpochReport, Reason, State

_STATION_PERIOD_S = 5.0
_EPHEMERIS_PERIOD_S = 30.0


class CorrectionStream:
    def __init__(self, settings: CorrectionsSettings, antenna_height_m: float = 0.0) -> None:
        self.withheld_reason: str | None = "no epoch has been checked yet"
        self._settings, self._height_m = settings, antenna_height_m
        self._encoder = MsmEncoder(settings.msm, settings.station_id)
        self._station_sent = GpsTime(0)
        self._ephemerides_sent: dict[int, tuple[GpsTime, Ephemeris]] = {}

    def encode(self, report: EpochReport) -> bytes:
        """Only used signals are sent: what was not checked is not vouched for."""
        settings, epoch, time = self._settings, report.epoch, report.epoch.time
        withheld = settings.withhold and report.state in (State.FAULT, State.UNMONITORED)
        self.withheld_reason = report.reason if withheld else None
        used = report.satellites.satellite[report.satellites.reason == Reason.CONSISTENT]
        leap_seconds = epoch.leap_seconds or tabulated_leap_seconds(time)
        payloads = []
        if report.surveyed_ecef_m and abs(time - self._station_sent) >= _STATION_PERIOD_S:
            payloads += self._station_messages(report.surveyed_ecef_m, report.equipment)
            self._station_sent = time
        sendable = set(used.tolist()) if settings.ephemerides and not withheld else ()
        for ephemeris in (each for each in report.ephemerides if each.satellite in sendable):
            sent, known = self._ephemerides_sent.get(ephemeris.satellite, (time, None))
            if known is not ephemeris or abs(time - sent) >= _EPHEMERIS_PERIOD_S:
                payloads.append(encode_ephemeris(ephemeris, time, leap_seconds))
                self._ephemerides_sent[ephemeris.satellite] = (time, ephemeris)
        payloads += self._encoder.encode(
            replace(epoch, slipped=report.slipped), report.vouched & (not withheld), leap_seconds
        )
        return b"".join(map(rtcm_frame, payloads))

    def _station_messages(self, antenna_ecef_m: Ecef, stated: Equipment) -> list[bytes]:
        """The input's description of the station is passed on, where the settings give no other."""
        settings = self._settings
        own = Equipment(antenna=settings.own_antenna, height_m=self._height_m or None)
        equipment = Equipment(antenna=settings.antenna, receiver="stationd").updated(stated).updated(own)
        ecef_m = above(settings.ecef_m, self._height_m) if settings.ecef_m else antenna_ecef_m
        return encode_station(settings.station_id, ecef_m, equipment)
