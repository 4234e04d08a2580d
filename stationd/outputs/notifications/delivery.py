"""One attempt to hand alarms to one destination."""

import asyncio
import hmac
import json
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, NamedTuple

import aiohttp

from stationd import __version__
from stationd.config.settings import WebhookSettings
from stationd.errors import describe
from stationd.gnss.time import iso_utc
from stationd.storage.database import Document

if TYPE_CHECKING:
    import apprise

_UNKNOWN_URL = "apprise does not understand this URL"
_ALERTS_PATH = "/api/v2/alerts"
_ALERT_LIFETIME = timedelta(minutes=4)  # Alertmanager resolves what is not sent again by then


class Failure(NamedTuple):
    problem: str
    retry_after_s: float = 0.0


async def url_problem(webhook: WebhookSettings) -> str | None:
    """What can be told without sending anything. The settings have checked the URLs of the other formats."""
    if webhook.format != "apprise":
        return None
    return None if await asyncio.to_thread(_services, webhook.url.get_secret_value()) else _UNKNOWN_URL


async def deliver(webhook: WebhookSettings, document: Document) -> Failure | None:
    url = webhook.url.get_secret_value()
    try:
        async with asyncio.timeout(webhook.timeout_s):
            if webhook.format == "apprise":
                return await asyncio.to_thread(_through_apprise, url, document)
            if webhook.format == "alertmanager":
                url = url.rstrip("/").removesuffix(_ALERTS_PATH) + _ALERTS_PATH
                return await _post(webhook, url, json.dumps([_alert(document)]))
            return await _post(webhook, url, json.dumps(document))
    except Exception as error:  # whatever a library raises, the alarm stays in the queue
        return Failure(describe(error))


async def _post(webhook: WebhookSettings, url: str, body: str) -> Failure | None:
    headers = {"Content-Type": "application/json", "User-Agent": f"stationd/{__version__}"}
    if webhook.hmac_secret:
        signature = hmac.new(webhook.hmac_secret.get_secret_value().encode(), body.encode(), "sha256")
        headers["X-Stationd-Signature"] = f"sha256={signature.hexdigest()}"
    async with aiohttp.request("POST", url, data=body, headers=headers, allow_redirects=False) as response:
        if 200 <= response.status < 300:
            return None
        return Failure(f"HTTP status {response.status}", _seconds(response.headers.get("Retry-After", "0")))


def _seconds(retry_after: str) -> float:
    try:
        if retry_after.isdecimal():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0.0


def _alert(document: Document) -> Document:
    """On the host's time, which is Alertmanager's. The labels are the alert's identity."""
    labels = {
        key: document[key]
        for key in ("station", "kind", "severity", "satellite", "constellation")
        if document[key]
    }
    end = datetime.now(UTC) + (_ALERT_LIFETIME if document["status"] == "firing" else timedelta())
    return {
        "labels": {"alertname": document["kind"], **labels},
        "annotations": {key: document[key] for key in ("summary", "id", "time")},
        "endsAt": iso_utc(end),
    }


def _services(url: str) -> "apprise.Apprise":
    """Empty when the URL is not understood."""
    import apprise  # large, and few stations need it

    return apprise.Apprise(url)


def _through_apprise(url: str, document: Document) -> Failure | None:
    from apprise import NotifyFormat, NotifyType

    if not (services := _services(url)):
        return Failure(_UNKNOWN_URL)
    tones = {"info": NotifyType.INFO, "warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}
    sent = services.notify(
        title=f"{document['station']}: {document['kind']} {document['status']}",
        body=document["summary"],
        body_format=NotifyFormat.TEXT,
        notify_type=tones[document["severity"]] if document["status"] == "firing" else NotifyType.SUCCESS,
    )
    return None if sent else Failure("the service did not accept the message")
