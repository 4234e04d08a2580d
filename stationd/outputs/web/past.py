"""The routes that look back: alarms with their evidence, and the measurements over time."""

import asyncio
import math
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from stationd.alarms.kinds import Charts, Severity
from stationd.gnss.geodesy import Site
from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.outputs.evidence.layouts import chart_documents, with_charts
from stationd.outputs.evidence.recorder import Recorder
from stationd.outputs.history.recorder import HistoryRecorder
from stationd.outputs.snapshot import Snapshot
from stationd.storage.history import Selection, read_history, read_incident, read_incidents

Result = TypeVar("Result")
_MOST_EVENTS = 1000


class PastRoutes:
    def __init__(
        self, directory: Path, recorder: Recorder, history: HistoryRecorder, snapshot: Callable[[], Snapshot]
    ) -> None:
        self._directory = directory
        self._recorder = recorder
        self.history = history
        self._snapshot = snapshot

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/events", self._events),
            web.get("/api/v1/alarms", self._incidents),
            web.get("/api/v1/alarms/{id}", self._incident),
            web.get("/api/v1/satellites/{name}", self._satellite),
            web.get("/api/v1/history", self._points),
            web.get("/api/v1/positions", self._positions),
        ]

    async def _events(self, request: web.Request) -> web.Response:
        limit = _limit(request)
        return web.json_response(await _read(lambda: read_history(self._directory, limit)))

    async def _incidents(self, request: web.Request) -> web.Response:
        limit, growing = _limit(request), self._recorder.incidents
        selection = Selection(least_severity=_severity(request))
        stored = await _read(lambda: read_incidents(self._directory, limit, selection))
        return web.json_response(
            [growing[each["id"]].overview() if each["id"] in growing else each for each in stored]
        )

    async def _incident(self, request: web.Request) -> web.Response:
        key = request.match_info["id"]
        growing = self._recorder.incidents.get(key)
        incident = growing.document() if growing else await _read(lambda: read_incident(self._directory, key))
        if incident is None:
            raise web.HTTPNotFound(text="no alarm has this id\n")
        return web.json_response(with_charts(incident))

    async def _satellite(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in SATELLITE_BY_NAME:
            raise web.HTTPNotFound(text="that is no satellite; write them like G07 or E14\n")
        points = self._recorder.satellite_points(name)
        return web.json_response({"id": name, "points": points, "charts": chart_documents(Charts.SATELLITE)})

    async def _points(self, request: web.Request) -> web.Response:
        if "hours" not in request.query:
            return web.json_response(self.history.last_minutes.points)
        try:
            hours = float(request.query["hours"])
        except ValueError:
            hours = math.nan
        if not 0 < hours < 1e6:
            raise web.HTTPBadRequest(text="hours must be a number above 0; a month is kept\n")
        return web.json_response(await self.history.points(hours))

    async def _positions(self, _: web.Request) -> web.Response:
        report = self._snapshot().report
        site = Site.at(report.surveyed_ecef_m) if report and report.surveyed_ecef_m else None
        return web.json_response(
            [
                day
                | {"offset_enu_m": site and (site.to_enu @ (day["ecef_m"] - site.ecef_m)).round(3).tolist()}
                for day in await self.history.positions()
            ]
        )


def _limit(request: web.Request) -> int:
    limit = request.query.get("limit", "100")
    if not (limit.isdecimal() and len(limit) < 9 and 0 < int(limit) <= _MOST_EVENTS):
        raise web.HTTPBadRequest(text=f"limit must be a whole number from 1 to {_MOST_EVENTS}\n")
    return int(limit)


def _severity(request: web.Request) -> Severity:
    try:
        return Severity(request.query.get("min_severity", Severity.INFO))
    except ValueError:
        raise web.HTTPBadRequest(text="min_severity must be info, warning or critical\n") from None


async def _read(read: Callable[[], Result]) -> Result:
    try:
        return await asyncio.to_thread(read)
    except sqlite3.Error:
        raise web.HTTPServiceUnavailable(text="the history cannot be read\n") from None
