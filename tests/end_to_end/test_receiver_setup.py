"""The daemon against the simulator's firmware of each generation."""

import pytest
from pyubx2 import SET, UBXReader

from stationd.formats.ubx.identities import CFG_ITFM, CFG_MSG, CFG_VALSET, MON_VER
from stationd.simulation.firmware import Firmware
from tests.support.bench import Bench
from tests.support.processes import until


@pytest.mark.parametrize(
    ("model", "identity", "requests"),
    [("NEO-M8T", CFG_MSG, 5), ("ZED-F9P", CFG_VALSET, 5), ("ZED-X20P", CFG_VALSET, 5)],
)
def test_each_generation_is_set_up_in_ram_and_again_after_a_reboot(start, model, identity, requests):
    bench = Bench(start(receiver=""), Firmware(model))
    bench.until_monitored_afresh()
    assert bench.station.link()["receiver_model"] == model
    # The F9P refuses SEC-SIG, and the request after that one is still made.
    until(lambda: len(set(bench.heard)) == 1 + requests, meanwhile=bench.step)
    assert {each[2:4] for each in bench.heard} == {MON_VER, identity, *[CFG_ITFM] * (identity == CFG_MSG)}
    for request in (UBXReader.parse(each, msgmode=SET) for each in bench.heard if each[2:4] == CFG_VALSET):
        assert (request.ram, request.bbr, request.flash) == (1, 0, 0)
    bench.firmware = Firmware(model)
    bench.until_monitored_afresh()


@pytest.mark.parametrize(
    ("model", "deaf_to", "cause"),
    [
        ("NEO-M8N", (), "NEO-M8N has no raw output"),
        ("NEO-M9N", (), "NEO-M9N has no raw output"),
        ("ZED-F9P", (CFG_VALSET,), "does not answer the request for raw output"),
        ("ZED-F9P", (MON_VER,), "does not answer UBX-MON-VER"),
    ],
)
def test_a_refusal_or_a_silence_is_the_cause_in_the_alarm(start, model, deaf_to, cause):
    bench = Bench(start(receiver=""), Firmware(model), deaf_to=deaf_to)
    assert cause in until(bench.station.alarms, meanwhile=bench.step)["receiver_silent"]


def test_a_receiver_that_does_not_answer_is_asked_to_switch_ubx_output_on(start):
    bench = Bench(start(receiver=""), Firmware("ZED-F9P"), deaf_to=(MON_VER,))
    asked = until(lambda: [each for each in bench.heard if each[2:4] == CFG_VALSET], meanwhile=bench.step)
    assert UBXReader.parse(asked[0], msgmode=SET).CFG_UART1OUTPROT_UBX == 1


def test_the_baud_rate_is_found_and_found_again_when_a_reboot_changes_it(start):
    bench = Bench(start(receiver='baud = "AUTO"'), Firmware("ZED-F9P"), baud=460800)
    bench.until_monitored_afresh()
    bench.firmware, bench.baud = Firmware("ZED-F9P"), 38400
    bench.until_monitored_afresh()
    assert "at 460800 baud" in bench.station.log() and "at 38400 baud" in bench.station.log()


def test_without_configure_not_one_byte_is_written_even_while_searching(start):
    station = start(receiver='configure = false\nbaud = "auto"')
    until(lambda: station.link()["connections_total"] > 2)
    until(
        lambda: station.get("/healthz")[0] == 200,
        meanwhile=lambda: station.terminal.write(station.receiver.next_epoch()),
    )
    assert station.terminal.read() == b""
