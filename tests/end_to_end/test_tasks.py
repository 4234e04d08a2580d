"""Each kind of task in the daemon is made to die."""

import socket

from tests.support.patching import patched
from tests.support.processes import free_port, stationd, until

QUICK = 'put("supervisor._MENDED_S", 1.5); put("supervisor._LONGEST_WAIT_S", 1.0)'


def test_tasks_that_die_are_named_and_work_again_once_the_bug_has_gone(
    start, webhook, other_webhook, tmp_path
):
    (flag := tmp_path / "broken").touch()
    victims = {
        "delivery to pager": "outputs.notifications.destination.Destination._due",
        "handling of requests": "storage.requests.take",
        "heartbeat": "outputs.heartbeat.Heartbeat.run",
        "reading of the ephemeris source": "sources.ephemeris_feed.EphemerisFeed.run",
        "push to": "outputs.corrections.push.Push.run",
        "caster": "outputs.corrections.caster.Caster.answer",
    }
    bugs = (f"put({name!r}, raising_while({str(flag)!r}))" for name in victims.values())
    with socket.create_server(("127.0.0.1", 0)) as outside:
        station = start(
            f'{webhook.settings}name = "pager"\n[heartbeat]\nurl = "{other_webhook.url}"\n'
            f'[corrections]\nntrip_listen = ":{(port := free_port())}"\n'
            f'push_url = "ntrip://:s3cret@127.0.0.1:{outside.getsockname()[1]}/ROOF"',
            wrapper=patched(QUICK, *bugs),
        )

        def all_named():
            socket.create_connection(("127.0.0.1", port), 30).close()
            parts = station.status()["output_problems"]
            return all(any(each.startswith(name) for each in parts) for name in victims)

        until(all_named, meanwhile=station.play)
        until(lambda: "internal_error" in station.alarms())
        assert 'stationd_output_failing{output="delivery to pager"} 1.0' in station.get("/metrics")[1]
        assert not webhook.received
        flag.unlink()
        until(lambda: len(webhook.of("internal_error")) == 2 and other_webhook.visits, meanwhile=station.play)
        outside.settimeout(30)
        outside.accept()[0].close()
    assert stationd("silence", "1m", "--config", station.config).returncode == 0


def test_a_source_whose_reading_dies_is_opened_again(start, tmp_path):
    flag = tmp_path / "broken"
    station = start(
        wrapper=patched(QUICK, f'put("formats.stream.StreamDecoder.feed", raising_while("{flag}"))')
    )
    flag.touch()

    def send():
        station.terminal.write(station.receiver.next_epoch())

    assert "reading of the source" in until(lambda: station.alarms().get("internal_error"), meanwhile=send)
    flag.unlink()
    until(
        lambda: station.status()["epochs_total"] and "internal_error" not in station.alarms(), meanwhile=send
    )


def test_a_database_write_that_raises_is_an_alarm_and_holds_up_no_later_one(start, webhook, tmp_path):
    (flag := tmp_path / "broken").touch()
    bug = f'put("storage.database.Database.move", raising_while("{flag}"))'
    station = start(webhook.settings, wrapper=patched(bug))
    station.break_one()
    station.play(20)
    until(lambda: "internal_error" in [each["kind"] for each in station.events()], meanwhile=station.play)
    assert "writing of the history" in station.alarms()["internal_error"]
