"""What the first screen needs beside the status: the headline numbers' trends, the last day, and the caster's address."""

import math
from collections.abc import Callable

from stationd.config.settings import CorrectionsSettings
from stationd.config.values import host_and_port
from stationd.integrity.report import EpochReport
from stationd.outputs.history.points import AXES
from stationd.outputs.history.recorder import HistoryRecorder
from stationd.outputs.history.sampler import LOSS_FIELDS, USED_FIELDS
from stationd.outputs.series import BinnedSeries, later
from stationd.outputs.snapshot import Snapshot
from stationd.storage.database import Document

_TREND_FIELDS = {"time_s", "moved_m", *USED_FIELDS, *LOSS_FIELDS, *(f"neighbour_{axis}_m" for axis in AXES)}
_TREND_POINTS, _TREND_STEP_S = 120, 30.0  # an hour, and about as many as a small chart can show


class Overview:
    def __init__(
        self, settings: CorrectionsSettings, history: HistoryRecorder, snapshot: Callable[[], Snapshot]
    ) -> None:
        self._settings, self._history, self._snapshot = settings, history, snapshot
        # Not stored, as no connection outlives a restart.
        self._connections = BinnedSeries[Document](_TREND_POINTS, _TREND_STEP_S, later)
        self._counted_s = -math.inf

    def add(self, report: EpochReport) -> None:
        time_s = report.utc.timestamp()
        if self._settings.served and abs(time_s - self._counted_s) >= _TREND_STEP_S:
            self._counted_s = time_s
            if corrections := self._snapshot().corrections:
                casters = sum(each.connected for each in corrections.pushes)
                self._connections.add(
                    time_s, {"time_s": time_s, "rovers": corrections.clients, "casters": casters}
                )

    async def document(self) -> Document:
        snapshot, trend = self._snapshot(), BinnedSeries[Document](_TREND_POINTS, 10.0, later, grow=True)
        for point in await self._history.points(1):
            trend.add(point["time_s"], point)
        return {
            "course": [{key: each[key] for key in each if key in _TREND_FIELDS} for each in trend.points],
            "audience": self._connections.points,
            "day": await self._history.last_day((snapshot.report_age_s or 0.0) if snapshot.stale else 0.0),
            "caster": caster_document(self._settings),
        }


def caster_document(settings: CorrectionsSettings) -> Document:
    """What to type into a rover, but for the password."""

    def address(listen: str) -> Document:
        return dict(zip(("host", "port"), host_and_port(listen), strict=True))

    return {
        "ntrip": settings.ntrip_listen
        and address(settings.ntrip_listen)
        | {"mount": settings.mount, "user": settings.user if settings.password else None},
        "tcp": settings.tcp_listen and address(settings.tcp_listen),
        "msm": settings.msm,
    }
