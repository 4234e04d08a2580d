"""The read-only HTTP interface, and its routes about the present."""

import asyncio
from collections.abc import Awaitable, Callable

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from stationd.config.settings import Settings
from stationd.integrity.report import EpochReport, State
from stationd.integrity.tracking.site import SiteMap
from stationd.outputs.base import Output
from stationd.outputs.listener import MOST_BROWSERS, listen
from stationd.outputs.metrics import render_metrics
from stationd.outputs.reception import learnt_reception
from stationd.outputs.snapshot import Snapshot
from stationd.outputs.web.overview import Overview
from stationd.outputs.web.page import (
    POLICY,
    chart_library,
    chart_library_tag,
    live_page,
    packed_chart_library,
)
from stationd.outputs.web.past import PastRoutes
from stationd.outputs.web.status import status_document
from stationd.outputs.web.transfer import cache_headers, compress_and_cache, is_cached, takes_gzip
from stationd.supervisor import log_error

_FOR_GOOD = "max-age=31536000, immutable"


class WebServer(Output):
    def __init__(
        self,
        settings: Settings,
        snapshot: Callable[[], Snapshot],
        site: Callable[[], SiteMap],
        past: PastRoutes,
    ) -> None:
        self._settings, self._snapshot, self._site = settings, snapshot, site
        self._overview = Overview(settings.corrections, past.history, snapshot)
        self._answering = 0
        self._packing = asyncio.Lock()  # browsers that come together wait for one packing
        application = web.Application(client_max_size=1024, middlewares=[self._bounded, compress_and_cache])
        application.add_routes(
            [
                web.get("/", self._page),
                web.get("/charts.js", self._charts),
                web.get("/metrics", self._metrics),
                web.get("/healthz", self._health),
                web.get("/api/v1/status", self._status),
                web.get("/api/v1/reception", self._reception),
            ]
        )
        from_disk = [*past.routes(), web.get("/api/v1/overview", self._first_screen)]
        self._past = {route.resource for route in application.add_routes(from_disk)}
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

    def on_report(self, report: EpochReport) -> None:
        self._overview.add(report)

    @web.middleware
    async def _bounded(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        """A request outlives its connection, so the cap on those would not bound what waits for a slow disk."""
        reads_disk = request.match_info.route.resource in self._past
        if reads_disk and self._answering >= MOST_BROWSERS:
            raise web.HTTPServiceUnavailable(text="too many requests wait for the disk\n")
        self._answering += reads_disk
        try:
            return await handler(request)
        except web.HTTPException:
            raise
        except Exception as error:
            # No alarm: whoever asked sees it, and a stranger must not wake the operator.
            log_error("page", error)
            raise web.HTTPInternalServerError(text="an internal error; the log says where\n") from None
        finally:
            self._answering -= reads_disk

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(
            text=live_page(), content_type="text/html", headers={"Content-Security-Policy": POLICY}
        )

    async def _charts(self, request: web.Request) -> web.StreamResponse:
        """The page names the library's version in the address, so a browser need never ask for it again."""
        tag = chart_library_tag()
        headers = cache_headers(tag, _FOR_GOOD) if request.query.get("v") == tag else cache_headers(tag)
        if is_cached(request, tag):
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = "text/javascript; charset=utf-8"
        if not takes_gzip(request):
            return web.FileResponse(chart_library(), headers=headers)
        async with self._packing:
            body = await asyncio.to_thread(packed_chart_library)
        return web.Response(body=body, headers=headers | {"Content-Encoding": "gzip"})

    async def _first_screen(self, _: web.Request) -> web.Response:
        return web.json_response(await self._overview.document())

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
