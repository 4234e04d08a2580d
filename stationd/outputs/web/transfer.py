"""Compression and caching of the answers, as the page is often read over a metered link."""

import asyncio
import gzip
import hashlib
import re
from collections.abc import Awaitable, Callable

from aiohttp import hdrs, web

_SMALLEST_BYTES = 512  # below this, one packet carries it either way
_LARGEST_IN_LOOP_BYTES = 128 * 1024  # a few milliseconds; rovers must not wait for more


def packed(body: bytes) -> bytes:
    return gzip.compress(body, 6, mtime=0)


def takes_gzip(request: web.Request) -> bool:
    """RFC 9110, 12.5.3: a weight of zero refuses a coding."""
    offered = request.headers.get(hdrs.ACCEPT_ENCODING, "").lower().replace(" ", "").split(",")
    return any(re.fullmatch(r"gzip(;q=(1[.0]*|0\.0*[1-9]\d*))?", each) for each in offered)


def is_cached(request: web.Request, tag: str) -> bool:
    return any(each.value == tag for each in request.if_none_match or ())


def cache_headers(tag: str, control: str = "no-cache") -> dict[str, str]:
    """With no-cache a browser keeps the answer, and asks whether it still holds. The tag is weak, as it fits any coding."""
    return {hdrs.ETAG: f'W/"{tag}"', hdrs.CACHE_CONTROL: control, hdrs.VARY: hdrs.ACCEPT_ENCODING}


@web.middleware
async def compress_and_cache(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    """Passes over an answer whose route has seen to this itself."""
    answer = await handler(request)
    if not isinstance(answer, web.Response) or answer.status != 200 or hdrs.ETAG in answer.headers:
        return answer
    body = answer.body
    assert isinstance(body, bytes)
    tag = hashlib.blake2s(body, digest_size=8).hexdigest()
    if is_cached(request, tag):
        return web.Response(status=304, headers=cache_headers(tag))
    answer.headers.update(cache_headers(tag))
    if len(body) >= _SMALLEST_BYTES and takes_gzip(request):
        large = len(body) > _LARGEST_IN_LOOP_BYTES
        answer.body = await asyncio.to_thread(packed, body) if large else packed(body)
        answer.headers[hdrs.CONTENT_ENCODING] = "gzip"
    return answer
