"""The owner's view of our caster, and outside casters that are old or dead."""

import base64
import socket
from contextlib import ExitStack, closing

from tests.support.bases import base_epochs
from tests.support.browser import chromium, go, text
from tests.support.patching import patched
from tests.support.processes import POSITION, free_port, stationd, until
from tests.support.servers import Caster


def request(mount="STATIOND", account="rover:s3cret", agent="NTRIP Tractor"):
    token = base64.b64encode(account.encode()).decode()
    return f"GET /{mount} HTTP/1.0\r\nUser-Agent: {agent}\r\nAuthorization: Basic {token}\r\n\r\n".encode()


def test_the_owner_sees_who_is_connected_and_who_was_refused_and_no_secret(start):
    port, plain = free_port(), free_port()
    station = start(f'[corrections]\nntrip_listen = ":{port}"\ntcp_listen = ":{plain}"\npassword = "s3cret"')
    station.play(3)
    for question in (
        *[request(account="rover:hunter2")] * 3,
        request(account="s3cret:rover"),
        request(account=":"),
        request(mount="BARN", agent="NTRIP <img src=x>\x1b[2J"),
        request(mount="S3CRET", agent="NTRIP s3cret"),
        b"SOURCE hunter2 /STATIOND\r\n\r\n",
        b"\x16\x03\x01",
        request(mount=""),
        request(mount="favicon.ico", agent="Mozilla/5.0"),
    ):
        with socket.create_connection(("127.0.0.1", port), 30) as rover:
            rover.sendall(question)
            rover.recv(99)
    with ExitStack() as stack:
        stack.enter_context(socket.create_connection(("127.0.0.1", port), 30)).sendall(request())
        stack.enter_context(socket.create_connection(("127.0.0.1", plain), 30))
        until(lambda: station.status()["corrections"]["clients"] == 2)
        corrections = station.status()["corrections"]
        browser = stack.enter_context(chromium())
        browser.get(f"http://127.0.0.1:{station.port}/")
        until(lambda: "1 refused lately" in text(browser, "board"), meanwhile=station.play)
        go(browser, "rovers")
        page = until(lambda: text(browser, "refused")) + text(browser, "corrections")
        assert not browser.find_elements("tag name", "img")
        views = [page, stationd("status", "--config", station.config).stdout, station.log()]
    assert {(each["address"], each["agent"], each["ntrip_version"]) for each in corrections["rovers"]} == {
        ("127.0.0.1", "NTRIP Tractor", 1),
        ("127.0.0.1", None, None),
    }
    assert [(each["reason"], each["count"]) for each in corrections["refusals"]][::-1] == [
        ("wrong_password", 3),
        ("wrong_user", 1),
        ("no_credentials", 1),
        *[("unknown_mount", 1)] * 2,
        *[("bad_request", 1)] * 2,
    ]
    metrics = station.get("/metrics")[1]
    assert 'stationd_corrections_refusals_total{reason="wrong_password"} 3.0' in metrics
    for view in views:
        words = " ".join(view.split())
        assert all(
            each in words for each in ("password is wrong", "mount point BARN", "speaks TLS", "connected")
        )
    told = "".join((*views, metrics, str(corrections))).lower()
    assert not any(each in told for each in ("s3cret", "hunter2", "\x1b"))
    assert station.log().count("password is wrong") == 1
    until(lambda: not station.status()["corrections"]["rovers"] and "has left" in station.log())


def test_a_caster_that_accepts_and_takes_nothing_is_dialled_again_and_is_an_alarm(start):
    quick = (
        'put("outputs.corrections.clients.STALL_S", 1.5); put("outputs.corrections.clients._LOOK_S", 0.1)',
        'put("outputs.corrections.push._FAILING_S", 0.5); put("network.ntrip_client._FIRST_WAIT_S", 0.1)',
        'put("outputs.corrections.push._SOUND_S", 0.1); put("outputs.corrections.push._SOUND_AFTER_DROP_S", 60)',
    )
    with socket.create_server(("127.0.0.1", 0)) as outside, ExitStack() as calls:
        outside.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        outside.settimeout(0.1)
        url = f"ntrip://:s3cret@127.0.0.1:{outside.getsockname()[1]}/ROOF"
        station = start(f'[corrections]\nmsm = 4\npush_url = "{url}"', wrapper=patched(*quick))

        def accept():
            try:
                calls.enter_context(outside.accept()[0]).sendall(b"ICY 200 OK\r\n")
            except TimeoutError:
                station.play()

        until(lambda: "corrections_failing" in station.alarms(), meanwhile=accept)
    assert "takes nothing any more" in station.log() and station.log().count("Pushing corrections") > 1


def test_init_finds_the_version_and_keeps_the_password_from_other_users(tmp_path):
    with closing(Caster(b"ICY 200 OK\r\n" + base_epochs()[0][2], wanted=b"HTTP/1.0")) as caster:
        result = stationd("init", "--source", f"{caster.url}/BASE", "--output", tmp_path / "out", POSITION)
    assert result.returncode == 0 and not (tmp_path / "out").stat().st_mode & 0o077


def test_a_push_sends_its_user_name_and_no_chunks_to_a_caster_that_answers_as_version_1(start):
    with closing(Caster(b"ICY 200 OK\r\n", wanted=base64.b64encode(b"me:s3cret"))) as caster:
        station = start(f'[corrections]\npush_url = "{caster.url}/BASE"')
        assert until(lambda: caster.heard, meanwhile=station.play).startswith(b"\xd3")
