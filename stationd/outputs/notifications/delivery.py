"""One attempt to hand alarms to one destination."""

import asyncio
import hmac
import json
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import aiohttp

from stationd import __version__
from stationd.config.settings import WebhookSettings
from stationd.errors import describe
from stationd.gnss.time import iso_utc
from stationd.outputs.database import Document

_ALERT_LIFETIME = timedelta(minutes=4)  # Alertmanager resolves what is not sent again by then


class Failure(NamedTuple):
    problem: str
    retry_after_s: float = 0.0


async def deliver(webhook: WebhookSettings, document: Document) -> Failure | None:
    url = webhook.url.get_secret_value()
    try:
        async with asyncio.timeout(webhook.timeout_s):
            if webhook.format == "apprise":
                return await asyncio.to_thread(_through_apprise, url, document)
            if webhook.format == "alertmanager":
                url, body = (
                    url.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts",
                    json.dumps([_alert(document)]),
                )
            else:
                body = json.dumps(document)
            headers = {"Content-Type": "application/json", "User-Agent": f"stationd/{__version__}"}
            if webhook.hmac_secret:
                signature = hmac.new(webhook.hmac_secret.get_secret_value().encode(), body.encode(), "sha256")
                headers["X-Stationd-Signature"] = f"sha256={signature.hexdigest()}"
            async with aiohttp.request(
                "POST", url, data=body, headers=headers, allow_redirects=False
            ) as response:
                if 200 <= response.status < 300:
                    return None
                return Failure(
                    f"HTTP status {response.status}", _seconds(response.headers.get("Retry-After", "0"))
                )
    except (aiohttp.ClientError, OSError, ValueError) as error:
        return Failure(describe(error))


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


def _through_apprise(url: str, document: Document) -> Failure | None:
    import apprise  # large, and few stations need it

    services = apprise.Apprise()
    if not services.add(url):
        return Failure("apprise does not know this kind of URL")
    sent = services.notify(
        title=f"{document['station']}: {document['kind']} {document['status']}",
        body=document["summary"],
        body_format=apprise.NotifyFormat.TEXT,
        notify_type=apprise.NotifyType.FAILURE
        if document["status"] == "firing"
        else apprise.NotifyType.SUCCESS,
    )
    return None if sent else Failure("the service did not accept the message")
