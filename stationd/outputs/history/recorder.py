"""Gathers the points, stores them every few minutes, and answers for a span of time."""

import sqlite3
from contextlib import suppress
from functools import partial

from stationd.alarms.alarm import Alarm
from stationd.alarms.kinds import Severity
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.outputs.history.availability import last_day
from stationd.outputs.history.points import daily_position, longer
from stationd.outputs.history.sampler import HistorySampler, merged
from stationd.outputs.series import BinnedSeries
from stationd.storage import trends
from stationd.storage.database import Database, Document, read_only
from stationd.storage.disk import Storage
from stationd.storage.trends import DAYS, HALF_HOURS, MINUTES, Tier

_SAVE_S = 1200.0  # of data; a crash costs the charts this much, and the card is spared
_HOUR_S = 3600.0


class HistoryRecorder(Output):
    def __init__(self, storage: Storage) -> None:
        self.last_minutes = BinnedSeries(200, 3, merged)
        self._last_hour = BinnedSeries(360, 10, merged)
        self._storage, self._sampler = storage, HistorySampler()
        self._unsaved = {tier: BinnedSeries(tier.size, tier.step_s, merged) for tier in (MINUTES, HALF_HOURS)}
        self._positioned: EpochReport | None = None  # the latest with a position for its day
        self._saved_s: float | None = None
        self._latest_s: float | None = None  # of the latest point; a merged one may be dated earlier

    def on_report(self, report: EpochReport) -> None:
        if not (point := self._sampler.point(report)):
            return
        self._latest_s, time_s = point["time_s"], report.epoch.time.seconds
        for series in (self.last_minutes, self._last_hour, *self._unsaved.values()):
            series.add(point["time_s"], point)
        self._saved_s = self._saved_s or time_s
        new_day = (
            self._positioned and self._positioned.epoch.time.seconds // DAYS.step_s != time_s // DAYS.step_s
        )
        if new_day or abs(time_s - self._saved_s) >= _SAVE_S:
            self._saved_s = time_s
            self._save()
        if report.antenna and report.antenna.today_s:
            self._positioned = report

    def on_alarm(self, alarm: Alarm) -> None:
        if alarm.firing and alarm.severity is Severity.CRITICAL:  # it may be the last that this run says
            self._save()

    async def stop(self) -> None:
        self._save()

    async def points(self, hours: float) -> list[Document]:
        """The span ends at the latest epoch, whatever the host's date is."""
        span_s = hours * _HOUR_S
        return await self._points(MINUTES if span_s <= MINUTES.span_s else HALF_HOURS, span_s)

    async def last_day(self, silent_s: float) -> Document | None:
        """None before this run's first epoch, as only the data says what time it is."""
        if (latest_s := self._latest_s) is None:
            return None
        # All the minutes that are kept, as an older one shows that the day began with an outage.
        return last_day(await self._points(MINUTES, DAYS.span_s), MINUTES.step_s, latest_s, silent_s)

    async def positions(self) -> list[Document]:
        today = daily_position(self._positioned) if self._positioned else None
        days = {
            each["time_s"]: each
            for each in await self._read(DAYS, DAYS.span_s, today["time_s"] if today else None)
        }
        if today:
            days[today["time_s"]] = longer(days.get(today["time_s"], today), today)
        return list(days.values())

    async def _points(self, tier: Tier, span_s: float) -> list[Document]:
        end_s, series = self._latest_s, self._last_hour if span_s <= _HOUR_S else self._unsaved[tier]
        fresh = [each for each in series.points if end_s and 0 <= end_s - each["time_s"] <= span_s]
        stored = await self._read(tier, span_s, end_s)
        return [each for each in stored if not fresh or each["time_s"] < fresh[0]["time_s"]] + fresh

    async def _read(self, tier: Tier, span_s: float, end_s: float | None) -> list[Document]:
        """Nothing while the disk fails, which is reported elsewhere."""

        def read() -> list[Document]:
            with suppress(sqlite3.Error), read_only(self._storage.directory) as connection:
                return trends.read(connection, tier, span_s, end_s)
            return []

        return await self._storage.submit("charts", read) or []

    def _save(self) -> None:
        points = {tier: series.take() for tier, series in self._unsaved.items()}
        if today := self._positioned and daily_position(self._positioned):
            points[DAYS] = [today]
        self._positioned = None
        if any(points.values()):
            self._storage.use(partial(_write, points))


def _write(points: dict[Tier, list[Document]], database: Database) -> None:
    with database.connection as connection:
        for tier, each in points.items():
            trends.save(connection, tier, each, longer if tier is DAYS else merged)
