import re
import socket
import subprocess
import sys
import tomllib
from contextlib import closing

import pytest

from stationd.gnss.geodesy import Site
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.processes import STATIOND, free_port, stationd, until
from tests.support.streams import DAMAGED_FRAME


def test_init_then_check_and_a_sea_level_height_is_recognised(spawn, tmp_path):
    link, config = tmp_path / "gnss", tmp_path / "stationd.toml"
    spawn(STATIOND, "simulate", "--pty", link, "--speed=20")
    until(link.exists)
    assert stationd("init", "--source", link, "--output", config).returncode == 0
    assert stationd("check", "--config", config).returncode == 0
    low = list(Site.at(DEFAULT_ECEF_M).displaced((0, 0, -46)))
    result = stationd("check", "--config", config, "--set", f"station.ecef_m={low}")
    assert result.returncode == 1 and "sea level" in result.stdout
    assert "plugged in" in stationd("check", "--config", config, "--set", f"receiver.source={link}x").stdout


def test_check_names_a_damaged_link():
    with closing(PseudoTerminal()) as terminal:
        receiver, source = SimulatedReceiver(), f"receiver.source={terminal.path}"
        with subprocess.Popen(
            [STATIOND, "check", "--set", source], stdout=subprocess.PIPE, text=True
        ) as check:
            damage = DAMAGED_FRAME * 9
            until(
                lambda: check.poll() is not None,
                meanwhile=lambda: terminal.write(damage + receiver.next_epoch()),
            )
            assert check.returncode == 1 and "frames are damaged" in check.stdout.read()


def test_check_tries_each_webhook(spawn, webhook, tmp_path):
    link, config = tmp_path / "gnss", tmp_path / "stationd.toml"
    spawn(STATIOND, "simulate", "--pty", link, "--speed=20")
    until(link.exists)
    config.write_text(
        f'station.ecef_m = {list(DEFAULT_ECEF_M)}\nreceiver.source = "{link}"\n{webhook.settings}'
    )
    assert stationd("check", "--config", config, "--notify").returncode == 0
    assert "nothing is wrong" in webhook.received[0]["summary"]
    webhook.status = 404
    result = stationd("check", "--config", config, "--notify")
    assert result.returncode == 1 and "404" in result.stdout and "s3cret" not in result.stdout


@pytest.mark.parametrize(
    ("head", "status"),
    [
        (b"GET /" + b"a" * 9000 + b" HTTP/1.1", b"400"),
        (b"GET / HTTP/1.1\r\nLong: " + b"a" * 9000, b"400"),
        (b"POST /metrics HTTP/1.1\r\nContent-Length: 9000000000", b"405"),
    ],
    ids=["line", "header", "body"],
)
def test_an_oversized_request_is_refused_without_being_read(start, head, status):
    station = start()
    with socket.create_connection(("127.0.0.1", station.port), timeout=30) as client:
        client.sendall(head + b"\r\nHost: here\r\n\r\n")
        assert client.recv(99).split()[1] == status
    assert station.get("/metrics")[0] == 200


@pytest.mark.parametrize("arguments", [["--help"], ["status", "--help"]])
def test_light_commands_import_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "stationd", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports and "numpy" not in imports


def test_export_writes_the_deployment_files_once(tmp_path):
    assert [stationd("export", tmp_path).returncode for _ in range(2)] == [0, 2]
    assert (tmp_path / "systemd/stationd@.service").exists() and (
        tmp_path / "config/grafana/network.json"
    ).exists()
    links = set(
        re.findall(r'runbook_url: "?([\w/.]+)#', (tmp_path / "config/prometheus/rules.yml").read_text())
    )
    assert links and all((tmp_path / each).exists() for each in links)


def test_a_receiver_on_tcp_is_surveyed(spawn):
    port = free_port()
    spawn(STATIOND, "simulate", "--tcp", port, "--speed=100")
    arguments = ("survey", "--duration=3", "--set", f"receiver.source=tcp://127.0.0.1:{port}")
    found = tomllib.loads(until(lambda: stationd(*arguments).stdout))
    assert found["ecef_m"] == pytest.approx(DEFAULT_ECEF_M, abs=1)
