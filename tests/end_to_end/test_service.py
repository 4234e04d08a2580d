"""Under systemd: the unit, notifications to the manager, and reloading."""

import os
import socket
import subprocess

from stationd.simulation.ports import PseudoTerminal
from tests.support.outside import program
from tests.support.processes import ROOT, free_port, until

KEPT = "Keeping the old settings"


def test_sighup_takes_good_settings_and_refuses_bad_ones(start):
    station = start()
    station.reload(new="[monitor]\nelevation_mask_deg = 'high'\n", answer=KEPT)
    station.play()
    assert station.status()["state"] == "ok"
    station.reload("'high'", "85")
    station.play()
    assert station.status()["state"] == "unmonitored"


def test_sighup_changes_name_source_and_port_and_keeps_the_verdict(start, webhook):
    station = start(webhook.settings)
    victim = station.break_one()
    station.play(20)
    station.terminal, port = PseudoTerminal(station.folder / "gnss2"), free_port()
    text = station.config.read_text().replace('"test"', '"roof"').replace('/gnss"', '/gnss2"')
    station.config.write_text(text)
    station.reload(f":{station.port}", f":{port}")
    assert station.get("/healthz")[0] == 0
    station.port = port
    until(lambda: station.link()["connected"])
    station.play()
    assert (station.status()["station"], station.status()["state"]) == ("roof", "degraded")
    station.play(40)
    until(station.all_delivered)
    assert webhook.of("satellite_fault") == [("firing", victim)]


def test_sighup_falls_back_when_the_new_port_is_taken(start):
    station = start()
    station.play(3)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        station.reload(new=f'[corrections]\ntcp_listen = ":{taken.getsockname()[1]}"', answer=KEPT)
    until(lambda: station.get("/healthz")[0] and station.link()["connected"])
    station.play()
    assert (station.status()["state"], station.status()["corrections"]) == ("ok", None)


def test_systemd_hears_ready_the_watchdog_and_the_stop(start):
    name = f"stationd-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + name)
        manager.settimeout(30)
        station = start(env=os.environ | {"NOTIFY_SOCKET": "@" + name})
        assert manager.recv(999) == b"READY=1"
        assert manager.recv(999).startswith(b"WATCHDOG=1\nSTATUS=unmonitored")
        station.process.terminate()
        until(lambda: manager.recv(999) == b"STOPPING=1")


def test_the_unit_is_valid_and_confined(tmp_path):
    unit = tmp_path / "stationd@roof.service"
    unit.write_text(
        (ROOT / "systemd/stationd@.service").read_text().replace("/opt/stationd/bin/stationd", "/bin/true")
    )
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    subprocess.run(
        [program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit], check=True
    )
