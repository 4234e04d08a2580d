"""Which source a name stands for, and what is said when it cannot be read."""

import asyncio
import re
from contextlib import closing
from fnmatch import fnmatch
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from stationd.config.settings import ReceiverSettings
from stationd.sources import usb
from stationd.sources.baud_search import BaudSearch
from stationd.sources.channels import LinkError, public_name
from stationd.sources.schemes import open_channel
from tests.support.processes import ROOT
from tests.support.servers import Relay

GREETING = b'{"class":"VERSION"}\r\n'


def plug_in(monkeypatch, folder, *devices):
    """Each is a product and a serial number. As with udev, the last of those that look alike gets the link."""
    ports = []
    for at, (product, serial_number) in enumerate(devices):
        (device := folder / f"ttyACM{at}").touch()
        for link in (folder / "by-id" / f"u-blox-{serial_number}", folder / "by-path" / f"socket-{at}"):
            link.parent.mkdir(exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(device)
        ports.append(
            SimpleNamespace(device=str(device), vid=0x1546, pid=product, serial_number=serial_number)
        )
    monkeypatch.setattr(usb, "comports", lambda: ports)
    monkeypatch.setattr(usb, "_LINKS", folder)
    return [each.name.removeprefix(f"{folder}/") for each in usb.usb_receivers()]


@pytest.mark.parametrize(
    ("devices", "names"),
    [
        ([(0x110A, "modem"), (0x01A9, None)], ["by-id/u-blox-None"]),
        ([(0x01A9, None), (0x01A9, None)], ["by-path/socket-0", "by-path/socket-1"]),
        ([(0x01A9, "roof"), (0x01AB, None)], ["by-id/u-blox-roof", "by-id/u-blox-None"]),
    ],
)
def test_receivers_that_look_alike_are_named_by_their_sockets(monkeypatch, tmp_path, devices, names):
    assert plug_in(monkeypatch, tmp_path, *devices) == names


def test_the_udev_rule_hides_the_same_products_from_modemmanager_and_no_modem():
    (pattern,) = re.findall(r'idProduct}=="(.+?)"', (ROOT / "systemd/70-stationd.rules").read_text())
    hidden = [product for product in range(0x2000) if fnmatch(f"{product:04x}", pattern)]
    assert hidden == list(usb._PRODUCTS) and {0x01A8, 0x01A9, 0x01AB} < set(hidden) and max(hidden) < 0x1000


def test_a_set_rate_is_not_left_for_a_frame_that_came_while_another_was_on_trial():
    search = BaudSearch(115200)
    search.advance(1.2)
    search.on_bytes(1.3)
    search.on_frame(1.3, is_answer=False)
    assert search.rate == 38400 and not search.settled
    search.advance(2.4)
    assert search.rate == 115200
    search.on_bytes(2.5)  # noise, so it was the other rate after all
    search.advance(3.6)
    search.on_frame(3.7, is_answer=False)
    assert search.rate == 38400 and search.settled


def test_a_file_that_holds_a_source_is_still_a_secret_and_any_other_is_a_recording(tmp_path):
    (tmp_path / "secret").write_text("ntrip://me:s3cret@caster.example:2101/BASE\n")
    (tmp_path / "tiny.ubx").write_bytes(b"\xb5\x62\x01\x03")

    def source(name):
        return public_name(ReceiverSettings(source=f"file://{tmp_path}/{name}").source.get_secret_value())

    assert source("secret") == "ntrip://caster.example:2101/BASE"
    assert [source(name) for name in ("tiny.ubx", "absent")] == [
        f"file://{tmp_path}/{name}" for name in ("tiny.ubx", "absent")
    ]
    with pytest.raises(ValidationError, match="a whole path"):
        ReceiverSettings(source="file://sky.ubx")


def refusal(source):
    with pytest.raises(LinkError) as raised:
        asyncio.run(open_channel(source, 115200, None, lambda: 0.0))
    return str(raised.value)


def test_a_file_that_cannot_be_played_says_why(tmp_path):
    (tmp_path / "day.rnx").write_text(
        "     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE\n"
    )
    assert "use `stationd replay`" in refusal(f"file://{tmp_path}/day.rnx")
    assert "No such file" in refusal(f"file://{tmp_path}/absent") and "no plain file" in refusal(
        f"file://{tmp_path}"
    )


@pytest.mark.parametrize(
    ("pieces", "device", "cause"),
    [
        ([b"\xb5\x62\n"], "", "for a plain relay, write tcp://"),
        ([b"[1]\n"], "", "does not answer as gpsd does"),
        ([GREETING, b'{"class":"DEVICES","devices":[{"path":"/dev/pps0"}]}\n'], "", "gpsd has no receiver"),
        (
            [GREETING, b'{"class":"DEVICES","devices":[{"path":"/dev/a"}]}\n'],
            "/dev/b",
            "no such device, only /dev/a",
        ),
    ],
)
def test_a_gpsd_that_cannot_serve_says_why(pieces, device, cause):
    with closing(Relay(pieces)) as relay:
        assert cause in refusal(relay.source.replace("tcp", "gpsd") + device)
