"""The read-only HTTP interface."""

import asyncio
import sqlite3
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from stationd.integrity.report import EpochReport, State
from stationd.outputs.base import Output
from stationd.outputs.documents import alarm_document, epoch_document
from stationd.outputs.listener import MOST_BROWSERS, listen
from stationd.outputs.metrics import render_metrics
from stationd.outputs.snapshot import Snapshot
from stationd.outputs.web.page import History, render_page
from stationd.storage.history import read_history

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
_MOST_EVENTS = 1000


class WebServer(Output):
    def __init__(self, address: str, snapshot: Callable[[], Snapshot], directory: Path) -> None:
        self._address, self._snapshot, self._directory = address, snapshot, directory
        self._history = History(200, stretch_s=3, grow=False)
        application = web.Application(client_max_size=1024)
        routes = {
            "/": self._page,
            "/metrics": self._metrics,
            "/healthz": self._health,
            "/api/v1/status": self._status,
            "/api/v1/events": self._events,
            "/api/v1/history": self._recent,
        }
        application.add_routes(web.get(path, handler) for path, handler in routes.items())
        self._server: asyncio.Server | None = None
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)

    async def start(self) -> None:
        await self._runner.setup()
        assert self._runner.server
        self._server = await listen(
            "http.listen", self._address, self._runner.server, MOST_BROWSERS, evict=True
        )

    async def stop(self) -> None:
        if self._server:
            self._server.close()
        await self._runner.cleanup()

    def on_report(self, report: EpochReport) -> None:
        self._history.add(report)

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(
            text=render_page(), content_type="text/html", headers={"Content-Security-Policy": _POLICY}
        )

    async def _metrics(self, _: web.Request) -> web.Response:
        return web.Response(
            body=render_metrics(self._snapshot()), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    async def _health(self, _: web.Request) -> web.Response:
        snapshot = self._snapshot()
        status = 503 if snapshot.state is State.UNMONITORED else 200
        return web.Response(text=f"{snapshot.state}: {snapshot.reason}\n", status=status)

    async def _status(self, _: web.Request) -> web.Response:
        snapshot = self._snapshot()
        return web.json_response(
            {
                "station": snapshot.station,
                "state": snapshot.state,
                "reason": snapshot.reason,
                "stale": snapshot.stale,
                "epoch_age_s": snapshot.report_age_s,
                "epochs_total": snapshot.epochs_total,
                "epoch": snapshot.report and epoch_document(snapshot.report),
                "alarms": [alarm_document(alarm) for alarm in snapshot.open_alarms],
                "link": asdict(snapshot.link),
                "destinations": [asdict(each) for each in snapshot.destinations],
                "storage_problem": snapshot.storage_problem,
                "output_problems": snapshot.output_problems,
                "silences": [asdict(each) for each in snapshot.silences],
                "corrections": snapshot.corrections and asdict(snapshot.corrections),
            }
        )

    async def _events(self, request: web.Request) -> web.Response:
        limit = request.query.get("limit", "100")
        if not (limit.isdecimal() and len(limit) < 9 and 0 < int(limit) <= _MOST_EVENTS):
            raise web.HTTPBadRequest(text=f"limit must be a whole number from 1 to {_MOST_EVENTS}\n")
        try:
            return web.json_response(await asyncio.to_thread(read_history, self._directory, int(limit)))
        except sqlite3.Error:
            raise web.HTTPServiceUnavailable(text="the history cannot be read\n") from None

    async def _recent(self, _: web.Request) -> web.Response:
        return web.json_response(self._history.points)
