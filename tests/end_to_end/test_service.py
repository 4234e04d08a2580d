"""Under systemd: the unit, notifications to the manager, and reloading."""

import os
import re
import signal
import socket
import subprocess

from stationd.simulation.ports import PseudoTerminal
from stationd.storage.requests import CLEAR_REQUEST
from tests.support.outside import program
from tests.support.patching import patched
from tests.support.processes import ROOT, free_port, stationd, until

UNIT = ROOT / "systemd/stationd@.service"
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


def test_the_unit_s_reload_command_fails_on_what_the_daemon_refuses(start):
    station = start()
    (words,) = re.findall(r"ExecReload=/opt/stationd/bin/stationd (.*)", UNIT.read_text())
    sound = station.config.read_text()

    def reload(more, process_id=station.process.pid):
        station.config.write_text(sound + more)
        result = stationd(*words.replace("$MAINPID", str(process_id)).split())
        return result.returncode, result.stderr

    status, cause = reload("[monitor]\nelevation_mask = 5")
    assert status == 2 and "did you mean elevation_mask_deg" in cause
    status, cause = reload(f'[corrections]\ntcp_listen = ":{station.port}"')
    assert status == 2 and "cannot listen" in cause
    assert (
        reload(f'[corrections]\ntcp_listen = ":{free_port()}"') == (0, "") and station.status()["corrections"]
    )
    status, cause = reload("", os.getpid())
    assert status == 2 and "not a running stationd" in cause


def test_a_clear_during_a_reload_reaches_the_new_monitor(start):
    slow_start = """
from stationd.daemon import Watch
from stationd.integrity.monitor import Monitor
start, monitors = Watch.start, []
async def slowly(watch, *handover):
    monitors.append(watch.monitor)
    if len(monitors) > 1:
        print("handing over", file=sys.stderr)
        await asyncio.sleep(1.5)
    await start(watch, *handover)
Watch.start = slowly
Monitor.accept = lambda self: print("cleared in", monitors.index(self), file=sys.stderr)
put("daemon._CHORES_S", 0.05)
"""
    station = start(wrapper=patched(slow_start))
    station.config.write_text(station.config.read_text().replace('"test"', '"roof"'))
    station.process.send_signal(signal.SIGHUP)
    until(lambda: "handing over" in station.log())
    (station.state / CLEAR_REQUEST).touch()
    assert until(lambda: re.findall(r"cleared in (\d)", station.log())) == ["1"]


def test_what_the_daemon_stores_is_closed_to_others(start):
    station = start(wrapper=("sh", "-c", 'umask 0 && exec "$@"', "sh"))
    station.play()
    station.terminate()
    stored = [station.state, *station.state.rglob("*")]
    assert len(stored) > 4 and not [each for each in stored if each.stat().st_mode & 0o007]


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
    unit.write_text(UNIT.read_text().replace("/opt/stationd/bin/stationd", "/bin/true"))
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    subprocess.run(
        [program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit], check=True
    )
