"""What the page costs on a metered link."""

import gzip
import json
import re
from contextlib import closing
from http.client import HTTPConnection

from stationd.outputs.web.page import chart_library


def ask(station, path, coding="gzip, br", tag=None):
    with closing(HTTPConnection("127.0.0.1", station.port, timeout=60)) as connection:
        connection.request(
            "GET", path, headers={"Accept-Encoding": coding} | ({"If-None-Match": tag} if tag else {})
        )
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read()


def test_answers_are_compressed_for_those_who_ask_and_not_sent_twice(start):
    station = start()
    station.play(30)
    _, headers, body = ask(station, "/api/v1/status")
    assert headers["Content-Encoding"] == "gzip" and headers["Vary"] == "Accept-Encoding"
    assert len(body) < 5000 and json.loads(gzip.decompress(body))["epochs_total"] == 30
    for coding in ("identity", "gzip;q=0, br"):
        assert json.loads(ask(station, "/api/v1/status", coding)[2])["epochs_total"] == 30

    _, headers, page = ask(station, "/")
    assert (
        len(page) < 40_000 and headers["Cache-Control"] == "no-cache" and headers["Content-Security-Policy"]
    )
    assert ask(station, "/", tag=headers["ETag"])[::2] == (304, b"")
    tag = ask(station, "/api/v1/history")[1]["ETag"]
    assert ask(station, "/api/v1/history", tag=tag)[0] == 304
    station.play(5)
    assert ask(station, "/api/v1/history", tag=tag)[0] == 200

    address = "/" + re.search(r"charts\.js\?v=[\w-]+", gzip.decompress(page).decode())[0]
    _, headers, body = ask(station, address)
    assert "immutable" in headers["Cache-Control"] and gzip.decompress(body) == chart_library().read_bytes()
    assert ask(station, address, tag=headers["ETag"])[0] == 304
    _, headers, body = ask(station, "/charts.js", "identity")
    assert headers["Cache-Control"] == "no-cache" and body == chart_library().read_bytes()
