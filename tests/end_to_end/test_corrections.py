import base64
import re
import socket
import threading
from contextlib import suppress

import numpy as np
import pytest

from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch
from tests.support.outside import program
from tests.support.processes import STATIOND, fetch, free_port, stationd, until


@pytest.fixture
def caster(start):
    port = free_port()
    return start(f'[corrections]\nntrip_listen = "127.0.0.1:{port}"\npassword = "s3cret"'), port


def test_rtklib_pulls_from_the_caster(caster, spawn, tmp_path):
    (station, port), pulled = caster, tmp_path / "pulled"
    spawn(program("str2str"), "-in", f"ntrip://rover:s3cret@127.0.0.1:{port}/STATIOND", "-out", pulled)
    until(lambda: pulled.exists() and pulled.stat().st_size > 40_000, meanwhile=station.play)
    assert sum(isinstance(each, Epoch) for each in StreamDecoder().feed(pulled.read_bytes(), final=True)) > 5


def test_the_caster_answers_what_real_clients_send(caster):
    station, port = caster
    station.play(6)
    right, wrong = (base64.b64encode(b"rover:" + each) for each in (b"s3cret", b"wrong"))
    for question, answer in (
        (b"GET /STATIOND HTTP/1.0\r\nAuthorization: Basic %s\r\n\r\n" % wrong, rb"^HTTP/1.1 401"),
        (b"GET /%%53TATIOND HTTP/1.0\nauthorization: basic %s\n\n" % right, rb"^ICY 200 OK"),
        (
            b"GET /STATIOND HTTP/1.1\r\nNtrip-Version: Ntrip/2.0\r\nAuthorization: Basic %s\r\n\r\n" % right,
            b"chunked",
        ),
        (b"GET / HTTP/1.0\r\nUser-Agent: NTRIP x\r\n\r\n", rb"^SOURCETABLE 200 OK"),
        (b"GET / HTTP/1.1\r\nUser-Agent: Mozilla/5.0\r\n\r\n", rb"^HTTP/1.1 200 OK"),
        (
            b"GET / HTTP/1.0\r\n\r\n",
            rb"STR;STATIOND;.*;1005\(5\),.*1077\(1\).*;2;GPS\+GLO\+GAL\+BDS;;;48.85;2.42;",
        ),
    ):
        with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
            client.sendall(question)
            assert re.search(answer, client.recv(4096))


def test_one_daemon_watches_another_over_ntrip(caster, spawn, tmp_path):
    (station, port), http = caster, f"127.0.0.1:{free_port()}"
    source = f"receiver.source=ntrip://rover:s3cret@127.0.0.1:{port}/STATIOND"
    spawn(
        STATIOND,
        "run",
        "--set",
        source,
        "--set",
        f"http.listen={http}",
        "--set",
        f"storage.directory={tmp_path}",
    )
    until(lambda: fetch(f"http://{http}/healthz")[0] == 200, meanwhile=station.play)
    assert "s3cret" not in fetch(f"http://{http}/api/v1/status")[1]


@pytest.mark.parametrize(
    ("version", "greeting", "answer", "opening"),
    [
        (1, b"SOURCE s3cret /ROOF", b"ICY 200 OK\r\n", rb"\xd3"),
        (2, b"POST /ROOF HTTP/1.1", b"HTTP/1.1 200 OK\r\n\r\n", rb"[0-9a-f]+\r\n\xd3"),
    ],
    ids=["1", "2"],
)
def test_the_push_reconnects(start, version, greeting, answer, opening):
    with socket.create_server(("127.0.0.1", 0)) as outside:
        station = start(
            f'[corrections]\npush_version = {version}\npush_url = "ntrip://:s3cret@127.0.0.1:{outside.getsockname()[1]}/ROOF"'
        )
        outside.settimeout(0.1)

        def accept():
            try:
                return outside.accept()[0]
            except TimeoutError:
                return None

        for _ in range(2):
            with until(accept, meanwhile=station.play) as connection:
                connection.settimeout(30)
                assert connection.recv(999).startswith(greeting)
                connection.sendall(answer)
                until(lambda: station.status()["corrections"]["push_connected"])
                station.play()
                assert re.match(opening, connection.recv(99))


def test_each_caster_has_its_own_stream_and_one_that_refuses_is_an_alarm_until_it_relents(start, webhook):
    answers, received = [b"OK\r\n", b"ERROR - Bad Password\r\n"], [bytearray(), bytearray()]

    def serve(index, server):
        with suppress(OSError):
            while True:
                with server.accept()[0] as peer, suppress(OSError):
                    peer.recv(999)
                    peer.sendall(answers[index])
                    while answers[index] == b"OK\r\n" and (data := peer.recv(4096)):
                        received[index] += data

    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        urls = [f"ntrip://:s3cret#@127.0.0.1:{each.getsockname()[1]}/ROOF" for each in (first, second)]
        for each in enumerate((first, second)):
            threading.Thread(target=serve, args=each, daemon=True).start()
        pushes = f'[[corrections.push]]\nurl = "{urls[0]}"\nmsm = 4\ninterval_s = 5\n[[corrections.push]]\nurl = "{urls[1]}"\n'
        station = start(pushes + webhook.settings)
        summary = until(lambda: station.alarms().get("corrections_failing"), meanwhile=station.play)
        assert "password" in summary and "refused the user name or password" in station.log()
        assert "password" in stationd("status", "--config", station.config).stdout
        assert [each["connected"] for each in station.status()["corrections"]["pushes"]] == [True, False]
        assert "s3cret" not in station.get("/metrics")[1] + station.get("/api/v1/status")[1]
        answers[1] = b"OK\r\n"
        until(lambda: len(webhook.of("corrections_failing")) == 2, meanwhile=station.play)
    for data, interval_s, has_doppler in zip(received, (5, 1), (False, True), strict=True):
        epochs = [each for each in StreamDecoder().feed(bytes(data)) if isinstance(each, Epoch)]
        assert epochs[-1].time - epochs[-2].time == interval_s
        assert np.isfinite(epochs[-1].doppler_hz).any() == has_doppler
