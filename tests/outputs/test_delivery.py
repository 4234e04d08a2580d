import asyncio
import time
from contextlib import closing
from datetime import UTC, datetime
from email.utils import formatdate

import pytest

from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind, Cause, Moment
from stationd.config.settings import WebhookSettings
from stationd.outputs.documents import alarm_document
from stationd.outputs.notifications import destination
from stationd.outputs.notifications.delivery import deliver, url_problem
from stationd.outputs.notifications.outbox import Outbox
from stationd.storage.disk import Storage
from tests.support.processes import Webhook, until


def firing():
    book = AlarmBook("roof")
    book.fire(Cause(AlarmKind.JAMMING), Moment(datetime.now(UTC), None), "Weak signals")
    return book.open[0]


@pytest.mark.parametrize(
    "url",
    [
        "slack://T00000000/B00000000/AAAAAAAAAAAAAAAAAAAAAAAA",
        "discord://123456789012345678/" + "a" * 64,
        "workflows://example.org/abcdef/signature",
        "tgram://123456789:abcdefg_hijklmnop/12345",
        "ntfy://topic",
        "mailto://user:password@example.org",
    ],
)
def test_apprise_understands_each_service_in_the_manual(url):
    """Nothing is sent."""
    assert asyncio.run(url_problem(WebhookSettings(url=url, format="apprise"))) is None


def test_retry_after_may_be_a_date():
    with closing(Webhook()) as hook:
        hook.status, hook.headers = 503, {"Retry-After": formatdate(time.time() + 900, usegmt=True)}
        failure = asyncio.run(deliver(WebhookSettings(url=hook.url), alarm_document(firing())))
    assert 800 < failure.retry_after_s <= 900


def test_alertmanager_hears_again_and_again_of_what_still_fires(monkeypatch, tmp_path):
    async def fire_once(hook):
        outbox = Outbox(storage := Storage(tmp_path))
        await outbox.configure([WebhookSettings(url=hook.url, format="alertmanager")])
        outbox.on_alarm(firing())
        await asyncio.to_thread(until, lambda: len(hook.received) > 3)
        await outbox.stop()
        await storage.close()

    monkeypatch.setattr(destination, "_RESEND_S", 0.05)
    with closing(Webhook()) as hook:
        asyncio.run(fire_once(hook))
    (first,), *_, (last,) = hook.received
    assert first["labels"] == last["labels"] and first["endsAt"] < last["endsAt"]
