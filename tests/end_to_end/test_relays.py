"""Beside a program that owns the receiver, and with str2str for what stationd leaves to it."""

import os
import tomllib
from contextlib import closing

import pytest

from stationd.formats.framer import Framer
from stationd.formats.stream import StreamDecoder
from stationd.gnss.records import Epoch
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, DEFAULT_START
from tests.support.bases import base_epochs
from tests.support.outside import program
from tests.support.processes import free_port, stationd, until
from tests.support.servers import Relay


def test_what_init_writes_for_a_base_passes_check_and_run_and_nothing_is_written_to_it(start, tmp_path):
    with closing(Relay([ephemerides + ranges for _, ranges, ephemerides in base_epochs()])) as relay:
        assert stationd("init", "--source", relay.source, "--output", tmp_path / "base.toml").returncode == 0
        written = tomllib.loads((tmp_path / "base.toml").read_text())
        assert written["station"]["ecef_m"] == pytest.approx(DEFAULT_ECEF_M, abs=1e-4)
        assert stationd("check", "--config", tmp_path / "base.toml").returncode == 0
        wrong = stationd("check", "--config", tmp_path / "base.toml", "--set", "station.antenna_height_m=0.5")
        assert wrong.returncode == 1 and "states a position 0.50 m" in wrong.stdout
        station = start(source=relay.source, ecef_m=written["station"]["ecef_m"])
        until(lambda: station.status()["epochs_total"] > 50)
        assert station.status()["state"] == "ok" and not station.events() and relay.heard == b""


def test_ranges_alone_are_named_and_a_second_stream_serves_them(start):
    _, ranges, ephemerides = zip(*base_epochs(), strict=True)
    with closing(Relay(ranges)) as first, closing(Relay(ephemerides[:1])) as second:
        said = stationd(
            "check", "--set", f"receiver.source={first.source}", "--timeout", 2
        ).stdout.splitlines()[-1]
        assert "no ephemerides" in said and "receiver.ephemeris_source" in said
        station = start(
            source=first.source, receiver=f'configure = false\nephemeris_source = "{second.source}"'
        )
        until(lambda: station.status()["state"] == "ok")


def test_check_names_a_system_that_run_would_miss_the_ephemerides_of():
    def without_glonass(data):
        return b"".join(
            each.data for each in Framer().feed(data) if int.from_bytes(each.data[3:5], "big") >> 4 != 1020
        )

    with closing(
        Relay([without_glonass(ephemerides + ranges) for _, ranges, ephemerides in base_epochs()])
    ) as relay:
        result = stationd("check", "--set", f"receiver.source={relay.source}", "--timeout", 6)
    assert result.returncode == 1 and "none of GLONASS" in result.stdout


def test_str2str_makes_legacy_messages_for_a_radio_and_msm_from_them(start, spawn, tmp_path):
    ours, legacy = free_port(), free_port()
    station = start(f'[corrections]\ntcp_listen = ":{ours}"')
    position = ("-px", *DEFAULT_ECEF_M)
    messages = "1004,1012,1005(5),1019,1020"
    with closing(PseudoTerminal()) as radio:
        outputs = (
            f"serial://{os.path.realpath(radio.path).removeprefix('/dev/')}:57600",
            f"tcpsvr://:{legacy}",
        )
        for each in outputs:
            spawn(
                program("str2str"),
                "-in",
                f"tcpcli://127.0.0.1:{ours}#rtcm3",
                "-out",
                f"{each}#rtcm3",
                "-msg",
                messages,
                *position,
            )
        decoder = StreamDecoder()

        def listen():
            station.play()
            decoder.feed(radio.read())

        until(lambda: decoder.legacy_problem, meanwhile=listen)
        assert "1004, 1012" in decoder.legacy_problem and "str2str" in decoder.legacy_problem
        converted, messages = tmp_path / "converted.rtcm3", "1074,1084,1005(5),1019,1020"
        spawn(
            program("str2str"),
            "-in",
            f"tcpcli://127.0.0.1:{legacy}#rtcm3",
            "-out",
            f"file://{converted}#rtcm3",
            "-msg",
            messages,
            *position,
        )

        def epochs():
            data = converted.read_bytes() if converted.exists() else b""
            records = StreamDecoder("rtcm", DEFAULT_START).feed(data, final=True)
            return [each for each in records if isinstance(each, Epoch) and len(set(each.satellite)) > 10]

        until(lambda: len(epochs()) > 3, meanwhile=listen)
