"""The read-only HTTP interface, and its routes about the present."""

import asyncio
from collections.abc import Callable

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from stationd.config.settings import Settings
from stationd.integrity.measure.site import SiteMap
from stationd.integrity.report import State
from stationd.outputs.base import Output
from stationd.outputs.listener import MOST_BROWSERS, listen
from stationd.outputs.metrics import render_metrics
from stationd.outputs.reception import learnt_reception
from stationd.outputs.snapshot import Snapshot
from stationd.outputs.web.page import POLICY, chart_library, live_page
from stationd.outputs.web.past import PastRoutes
from stationd.outputs.web.status import status_document


class WebServer(Output):
    def __init__(
        self,
        settings: Settings,
        snapshot: Callable[[], Snapshot],
        site: Callable[[], SiteMap],
        past: PastRoutes,
    ) -> None:
        self._settings, self._snapshot, self._site = settings, snapshot, site
        application = web.Application(client_max_size=1024)
        application.add_routes(
            [
                web.get("/", self._page),
                web.get("/charts.js", self._charts),
                web.get("/metrics", self._metrics),
                web.get("/healthz", self._health),
                web.get("/api/v1/status", self._status),
                web.get("/api/v1/reception", self._reception),
                *past.routes(),
            ]
        )
        self._server: asyncio.Server | None = None
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)

    async def start(self) -> None:
        await self._runner.setup()
        assert self._runner.server
        self._server = await listen(
            "http.listen", self._settings.http.listen, self._runner.server, MOST_BROWSERS, evict=True
        )

    async def stop(self) -> None:
        if self._server:
            self._server.close()
        await self._runner.cleanup()

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(
            text=live_page(), content_type="text/html", headers={"Content-Security-Policy": POLICY}
        )

    async def _charts(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(chart_library(), headers={"Content-Type": "text/javascript; charset=utf-8"})

    async def _metrics(self, _: web.Request) -> web.Response:
        body = b""
        for piece in render_metrics(self._snapshot()):
            body += piece
            # The whole takes as long as an epoch's checks, and rovers must not wait for it.
            await asyncio.sleep(0)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def _health(self, _: web.Request) -> web.Response:
        snapshot = self._snapshot()
        status = 503 if snapshot.state is State.UNMONITORED else 200
        return web.Response(text=f"{snapshot.state}: {snapshot.reason}\n", status=status)

    async def _status(self, _: web.Request) -> web.Response:
        return web.json_response(status_document(self._snapshot(), self._settings))

    async def _reception(self, _: web.Request) -> web.Response:
        return web.json_response(learnt_reception(self._site()))
