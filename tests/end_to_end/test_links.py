"""Sources that send something else, fail again and again, or are a recording, through the real process."""

import gzip
import time
import tomllib
from contextlib import closing

import pytest

from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.outside import recording
from tests.support.patching import patched
from tests.support.processes import stationd, until
from tests.support.servers import Relay
from tests.support.streams import next_epochs


@pytest.mark.parametrize(
    ("piece", "cause"),
    [
        (
            b"\xaa\x44\xb5" + bytes(99),
            "Unicore's binary format, which stationd does not read: switch on RTCM 3",
        ),
        (b"\7" * 99, "relay's port"),
    ],
    ids=["another maker", "noise"],
)
def test_a_relay_that_sends_something_else_is_not_blamed_on_a_baud_rate(piece, cause):
    with closing(Relay([piece] * 100)) as relay:
        result = stationd("check", "--set", f"receiver.source={relay.source}", "--timeout=2")
    assert result.returncode == 1 and cause in result.stdout and "baud" not in result.stdout


def test_a_link_that_fails_three_times_pages_twice_and_stays_open(start, webhook):
    station = start(webhook.settings, wrapper=patched("put('alarms.link._SILENCE_S', 1.0)"))
    station.receiver = SimulatedReceiver(rate_hz=10)

    def summary():
        return station.alarms().get("receiver_silent", "")

    until(summary)
    until(lambda: not summary(), meanwhile=station.play)
    for count in (2, 3):
        until(lambda count=count: f"keeps happening, {count} times" in summary())
        until(lambda: "over for now" in summary(), meanwhile=station.play)
    until(station.all_delivered)
    assert [status for status, _ in webhook.of("receiver_silent")] == ["firing", "resolved", "firing"]


def test_a_recording_is_played_once_at_its_own_pace_and_afresh_after_a_restart(start, tmp_path):
    receiver, path = SimulatedReceiver(rate_hz=10), tmp_path / "a sky.ubx.gz"
    path.write_bytes(gzip.compress(next_epochs(receiver, 21)))
    station = start(source=f"file://{path}")
    station.terminate()
    station.start()
    first, began_s = station.status()["epochs_total"], time.monotonic()
    until(lambda: station.link()["problem"] == "the recording has ended")
    assert time.monotonic() - began_s > (21 - first) / 10 - 1  # which a slow host cannot break
    assert station.status()["epochs_total"] == 21 and "spoofing" not in station.log()


def test_init_and_check_read_a_recording_without_waiting_for_it(tmp_path):
    assert stationd("simulate", "--output", tmp_path / "sky.ubx", "--duration=60").returncode == 0
    assert (
        stationd("init", "--source", f"file://{tmp_path}/sky.ubx", "--output", tmp_path / "s.toml").returncode
        == 0
    )
    written = tomllib.loads((tmp_path / "s.toml").read_text())
    assert written["station"]["ecef_m"] == pytest.approx(DEFAULT_ECEF_M, abs=1)
    assert stationd("check", "--config", tmp_path / "s.toml").returncode == 0


def test_replay_names_both_stations_of_a_stream_and_follows_the_chosen_one():
    path = recording("rtcm-two-stations").path
    assert "0 is followed, and 902 passed over" in stationd("replay", path).stderr
    chosen = stationd("replay", path, "--set", "receiver.station_id=902")
    assert chosen.returncode == 0 and "902 is followed" in chosen.stderr and "mismatch" not in chosen.stdout
