"""The set-up against the strict firmware, in simulated time."""

import pytest
from pyubx2 import POLL, SET, UBXReader

from stationd.formats.framer import Framer, ubx_frame
from stationd.formats.ubx import identities
from stationd.formats.ubx.configuration import Port, baud_key, rate_key, ubx_output_key
from stationd.simulation.models import MODELS
from tests.support.streams import with_payloads, with_ranges

UART1, UART2, USB = Port.UART1, Port.UART2, Port.USB
EVERY_PORT = [
    pytest.param(name, port, id=f"{name}-{port.name}")
    for name, model in MODELS.items()
    for port in (USB, UART1, UART2)
    if model.has_raw and port in model.ports and (port is not UART2 or model.has_ubx_on_uart2)
]
RAW_SAVED = {rate_key("UBX-RXM-RAWX", UART1): 1, baud_key(UART1): 115200}


def without(*unwanted):
    """A filter for requests."""
    return lambda data: b"".join(each.data for each in Framer().feed(data) if each.data[2:4] not in unwanted)


def of_other_ports(bench):
    own = (bench.firmware.port.name, "ITFM_ENABLE")
    return [key for key in bench.changed() if not any(each in key for each in own)]


@pytest.mark.parametrize(("model", "port"), EVERY_PORT)
def test_from_the_box_and_after_a_power_cycle_nothing_is_lost_and_nobody_is_told(rig, model, port):
    bench = rig(model, port)
    for _ in range(2):
        bench.run(8)
        assert bench.lost_in(12) == 0
        assert (
            not bench.alarms
            and not bench.connection.problem
            and not bench.connection.diagnosis.missing_messages
        )
        assert bench.connection.setup.report.port is port
        assert not of_other_ports(bench) and not bench.firmware.flash
        bench.restart_receiver()


@pytest.mark.parametrize("model", ["NEO-M8T", "ZED-F9P", "ZED-X20P"])
def test_pyubx2_reads_every_request_as_a_poll_or_a_change_in_ram(rig, model):
    changes = set()
    for request in rig(model, UART1, baud="auto").run(8).requests:
        if len(request) == 8 or request[2:4] == identities.CFG_VALGET:
            UBXReader.parse(request, msgmode=POLL)
            continue
        parsed = UBXReader.parse(request, msgmode=SET)
        changes.add(parsed.identity)
        if parsed.identity == "CFG-VALSET":
            assert (parsed.ram, parsed.bbr, parsed.flash) == (1, 0, 0)
        if parsed.identity == "CFG-ITFM":
            assert (parsed.enable, parsed.bbThreshold, parsed.cwThreshold) == (1, 3, 15)
        if parsed.identity == "CFG-PRT":
            assert (parsed.portID, parsed.baudRate, parsed.charLen, parsed.outNMEA) == (1, 115200, 3, 1)
    assert changes == ({"CFG-PRT", "CFG-MSG", "CFG-ITFM"} if "M8" in model else {"CFG-VALSET"})


def test_a_receiver_that_is_set_up_is_left_in_peace(rig):
    bench = rig("ZED-F9P", UART1).run(10)
    bench.requests.clear()
    assert bench.run(100).requests == []


@pytest.mark.parametrize("port", [UART1, UART2])
def test_without_configure_not_one_byte_is_written_even_while_searching(rig, port):
    saved = {rate_key("UBX-RXM-RAWX", port): 1, ubx_output_key(port): 1, baud_key(port): 460800}
    bench = rig("ZED-F9P", port, saved, configure=False, baud="auto").run(35)
    assert bench.epochs and not bench.requests
    assert bench.connection.diagnosis.missing_messages == ["UBX-RXM-SFRBX"]
    assert "receiver.configure = true" in bench.connection.problem


@pytest.mark.parametrize(
    ("model", "saved_baud", "baud", "ends_at"),
    [
        ("NEO-M8T", 38400, "auto", 38400),  # which is enough for one band
        ("ZED-F9P", 460800, 115200, 460800),  # a rate is never lowered
        ("ZED-F9P", 38400, 230400, 230400),
        ("ZED-F9P", 57600, "auto", 115200),
    ],
)
def test_the_rate_is_raised_as_far_as_is_needed_or_set(rig, model, saved_baud, baud, ends_at):
    bench = rig(model, UART1, {baud_key(UART1): saved_baud}, baud=baud).run(14)
    assert bench.firmware.baud == ends_at and bench.lost_in(10) == 0
    assert not any("NMEA" in key for key in bench.changed())


def test_a_line_that_proves_too_narrow_is_widened_without_an_alarm_and_at_once_after_a_restart(rig):
    bench = rig("ZED-X20P", UART1, baud="auto")
    bench.wire.buffer_bytes = 32_768
    bench.alter_sky = lambda sky: sky + 60 * ubx_frame(identities.RXM_SFRBX, bytes([1]) + bytes(79))
    assert bench.run(25).firmware.baud == 230400 and bench.lost_in(10) == 0
    bench.restart_receiver()
    assert bench.run(7).firmware.baud == 230400 and not bench.alarms


@pytest.mark.parametrize("options", [{"baud": 38400}, {"relayed": True}], ids=["set", "relayed"])
def test_where_the_rate_is_not_ours_to_raise_the_bulky_sentences_go(rig, options):
    bench = rig("ZED-F9P", UART1, **options).run(10)
    dropped = {key.split("_")[-2] for key, rate in bench.changed().items() if not rate}
    assert bench.firmware.baud == 38400 and dropped == {"GSV", "GSA", "GLL", "VTG"}
    assert bench.lost_in(30) == 0


def test_a_set_rate_that_cannot_carry_the_data_is_one_alarm_with_the_cure(rig):
    (alarm,) = rig("NEO-M8P", UART1, baud=9600).run(60).alarms
    assert alarm.cause.kind == "link_errors" and "9600 baud is too low" in alarm.summary
    assert 'receiver.baud = "auto"' in alarm.summary


def test_a_rate_that_the_wire_cannot_carry_is_taken_back(rig):
    bench = rig("ZED-F9P", UART1, baud="auto")
    bench.carries = lambda data: data if bench.firmware.baud == 38400 else bytes(len(data))
    assert bench.run(20).firmware.baud == 38400 and bench.lost_in(20) == 0


def test_behind_a_radio_whose_rate_differs_from_ours_the_receivers_rate_is_left(rig):
    bench = rig("ZED-F9P", UART1, {baud_key(UART1): 57600})
    exchange = bench.wire.exchange
    bench.wire.exchange = lambda written, _, now_s: exchange(written, None, now_s)
    assert bench.run(10).firmware.baud == 57600 and bench.lost_in(10) == 0
    assert bench.connection.line.baud == 57600


@pytest.mark.parametrize("port", [UART1, UART2])
def test_where_ubx_output_is_off_other_ports_are_left_as_their_owner_saved_them(rig, port):
    other = UART1 if port is UART2 else UART2
    saved = {ubx_output_key(each): 0 for each in (UART1, UART2, USB)} | {baud_key(port): 115200}
    # Each the unlikelier way round, so that the other port is tried first.
    saved[f"CFG_{port.name}OUTPROT_NMEA"] = int(port is UART2)
    bench = rig("ZED-F9P", port, saved).run(25)
    assert any(
        getattr(UBXReader.parse(each, msgmode=SET), ubx_output_key(other), 0)
        for each in bench.requests
        if each[2:4] == identities.CFG_VALSET
    )
    assert bench.lost_in(5) == 0 and not of_other_ports(bench)


def test_a_receiver_that_names_no_port_is_found_by_trial_and_the_others_are_put_back(rig):
    bench = rig("ZED-F9P", UART2, {ubx_output_key(UART2): 1, baud_key(UART2): 115200})
    bench.hears = without(identities.CFG_PRT)
    assert bench.run(15).lost_in(5) == 0 and not of_other_ports(bench)


def test_a_set_up_that_fails_while_ranges_flow_is_named_and_repeated(rig):
    bench = rig("ZED-F9P", UART1, RAW_SAVED)
    bench.hears = lambda _: b""
    assert "UBX-RXM-SFRBX does not arrive; the receiver does not answer" in bench.run(30).connection.problem
    assert not any(each[2:4] == identities.CFG_VALSET for each in bench.requests)
    bench.hears = lambda data: data
    assert bench.run(40).connection.problem is None and bench.firmware.ram[rate_key("UBX-RXM-SFRBX", UART1)]


def test_a_failed_set_up_is_named_and_repeated_even_when_all_raw_data_flows(rig):
    bench = rig("ZED-F9P", UART1, RAW_SAVED | {rate_key("UBX-RXM-SFRBX", UART1): 1})
    bench.hears = lambda _: b""
    assert "does not answer" in bench.run(6).notes()["set-up"] and not bench.connection.problem
    bench.hears = lambda data: data
    assert "set-up" not in bench.run(10).notes() and bench.firmware.ram["CFG_ITFM_ENABLE"]


def test_a_set_rate_is_not_changed_under_another_program_that_reads_the_port(rig):
    bench = rig("ZED-F9P", UART1, RAW_SAVED).run(5)
    bench.carries, rates = lambda _: bench.lose_race(), set()
    for _ in range(20):
        rates.add(bench.run(1).line.baud)
    assert rates == {115200} and "another program reads" in bench.connection.problem


def test_a_restart_too_short_to_stop_the_ranges_is_noticed_by_what_else_stops(rig):
    bench = rig("ZED-F9P", UART1, RAW_SAVED).run(10)
    wanted = bench.changed()
    bench.restart_receiver(after_s=0.5)
    assert bench.run(10).changed() == wanted and not bench.connection.diagnosis.missing_messages


def test_a_message_that_is_accepted_and_never_sent_is_asked_for_ever_more_seldom_and_named(rig):
    bench = rig("ZED-F9P", USB)
    bench.carries = lambda data: with_payloads(data, identities.MON_RF, lambda _: None)
    assert bench.run(5).connection.diagnosis.missing_messages == []
    assert (
        bench.run(175).connection.diagnosis.missing_messages == ["UBX-MON-RF"]
        and not bench.connection.problem
    )
    assert "UBX-MON-RF does not arrive; the receiver was asked again" in bench.notes()["messages"]
    assert 3 <= sum(each[2:4] == identities.MON_VER for each in bench.requests) <= 8
    bench.carries = lambda data: data
    assert bench.run(2).connection.diagnosis.missing_messages == []


@pytest.mark.parametrize("fields", [{"week": 0}, {}], ids=["without the time", "with weak signals"])
def test_a_receiver_without_a_sky_is_not_blamed_for_sending_no_subframes(rig, fields):
    def weakened(sky):
        weak = with_ranges(sky, lambda _, blocks: blocks["cn0_dbhz"].fill(20), **fields)
        return with_payloads(weak, identities.RXM_SFRBX, lambda _: None)

    bench = rig("ZED-F9P", USB)
    bench.alter_sky = weakened
    assert bench.run(60).connection.diagnosis.missing_messages == [] and not bench.alarms


@pytest.mark.parametrize(
    ("model", "deaf_to", "cause"),
    [
        ("NEO-M8N", (), "NEO-M8N has no raw output"),
        ("NEO-M9N", (), "NEO-M9N has no raw output"),
        ("ZED-F9P", (identities.CFG_VALSET,), "does not answer the request for raw output"),
        ("ZED-F9P", (identities.MON_VER,), "does not answer UBX-MON-VER"),
    ],
)
def test_a_refusal_or_a_silence_is_the_cause_in_the_alarm(rig, model, deaf_to, cause):
    bench = rig(model, UART1, {baud_key(UART1): 115200})
    bench.hears = without(*deaf_to)
    (alarm,) = bench.run(10).alarms
    assert alarm.cause.kind == "receiver_silent" and cause in alarm.summary


def test_old_firmware_on_uart2_cannot_be_reached_and_that_is_one_alarm(rig):
    bench = rig("ZED-F9P-1.13", UART2).run(60)
    assert "does not answer" in bench.alarms[0].summary and len(bench.alarms) == 1 and not bench.changed()


def test_a_locked_receiver_is_not_told_that_it_has_no_raw_output(rig):
    bench = rig("ZED-F9P", USB)
    bench.hears = lambda data: with_payloads(
        data, identities.CFG_VALSET, lambda payload: payload + b"\1\0\0\x10\1"
    )
    assert "is its configuration locked" in bench.run(5).connection.problem


@pytest.mark.parametrize(
    ("model", "buffer_bytes"), [("NEO-M8P", 10_000), ("ZED-F9P", 33_000), ("ZED-X20P", 33_000)]
)
def test_a_line_that_is_flooded_already_and_answers_seconds_late_is_raised(rig, model, buffer_bytes):
    flooded = {rate_key(name, UART1): 1 for name in ("UBX-RXM-RAWX", "UBX-RXM-SFRBX")}
    bench = rig(model, UART1, flooded, baud="auto")
    bench.wire.buffer_bytes = buffer_bytes
    bench.wire.epoch(ubx_frame(identities.RXM_SFRBX, bytes([1]) + bytes(91)) * (buffer_bytes // 100))
    rates = [bench.run(0.5).firmware.baud for _ in range(100)]
    assert rates == sorted(rates) and rates[-1] >= 115200 and bench.lost_in(10) == 0  # never taken back
    assert not any("NMEA" in key for key in bench.changed())
    assert not bench.connection.setup.refusal and not of_other_ports(bench)
