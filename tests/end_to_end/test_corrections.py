import re
import socket

import pytest

from stationd.formats.ntrip import request
from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch
from tests.support.outside import program
from tests.support.processes import STATIOND, fetch, free_port, until


@pytest.fixture
def caster(start):
    port = free_port()
    return start(f'[corrections]\nntrip_listen = "127.0.0.1:{port}"\npassword = "s3cret"'), port


def test_rtklib_pulls_from_the_caster(caster, spawn, tmp_path):
    (station, port), pulled = caster, tmp_path / "pulled"
    spawn(program("str2str"), "-in", f"ntrip://rover:s3cret@127.0.0.1:{port}/STATIOND", "-out", pulled)
    until(lambda: pulled.exists() and pulled.stat().st_size > 40_000, meanwhile=station.play)
    assert sum(isinstance(each, Epoch) for each in StreamDecoder().feed(pulled.read_bytes(), final=True)) > 5


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        (request("ntrip://rover:wrong@here/STATIOND", "GET"), b"HTTP/1.1 401"),
        (request("ntrip://here/", "GET"), b"STR;STATIOND"),
        (
            request("ntrip://rover:s3cret@here/STATIOND", "GET")[:-2] + b"Ntrip-Version: Ntrip/2.0\r\n\r\n",
            b"chunked",
        ),
    ],
)
def test_the_caster_answers_each_request(caster, question, answer):
    with socket.create_connection(("127.0.0.1", caster[1]), timeout=30) as client:
        client.sendall(question)
        assert answer in client.recv(4096)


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
