"""What the receiver says of itself reaches its owner, in simulated time."""

import pytest

from stationd.formats.ubx.configuration import Port, baud_key, rate_key
from stationd.formats.ubx.self_report import ANTENNA_KEYS, OSNMA_KEY
from stationd.gnss.records import AntennaState
from stationd.simulation.receiver import DEFAULT_ECEF_M
from tests.support.streams import with_ranges

SUPERVISED = dict.fromkeys(ANTENNA_KEYS, 1)


def fixed_at(east_m):
    x_m, y_m, z_m = DEFAULT_ECEF_M
    position = {"X": x_m, "Y": y_m + east_m, "Z": z_m}
    return {"CFG_TMODE_MODE": 2} | {
        f"CFG_TMODE_ECEF_{axis}": round(100 * each) for axis, each in position.items()
    }


@pytest.mark.parametrize(
    ("model", "saved", "limits"),
    [
        ("ZED-F9P", {}, {"antenna": "no antenna_fault can be reported"}),
        (
            "ZED-F9P",
            {ANTENNA_KEYS[0]: 1},
            {"antenna": "no antenna_fault can be reported"},
        ),  # it says OK, and sees nothing
        ("ZED-F9P", SUPERVISED, {}),
        ("NEO-M8T", {}, {"antenna": "a shorted cable, but not an open one", "bands": "one band"}),
        ("ZED-X20P", SUPERVISED, {"osnma": "OSNMA is off"}),
    ],
)
def test_the_checks_that_cannot_work_are_named_and_the_supervisor_is_never_touched(rig, model, saved, limits):
    bench = rig(model, saved=saved).run(15)
    assert bench.notes().keys() == limits.keys() and not any(
        note.warning for note in bench.connection.diagnosis.notes
    )
    assert all(words in bench.notes()[topic] for topic, words in limits.items())
    assert not bench.changed().keys() & set(ANTENNA_KEYS)


def test_a_receiver_that_is_not_set_up_for_it_gives_no_flags_and_that_is_said(rig):
    saved = {rate_key(name, Port.USB): 1 for name in ("UBX-RXM-RAWX", "UBX-RXM-SFRBX")}
    notes = rig("ZED-F9P", saved=saved, configure=False).run(15).notes()
    assert "no word on jamming or spoofing" in notes["flags"] and "is not sent" in notes["antenna"]


@pytest.mark.parametrize("model", ["NEO-M8T", "NEO-M8P", "ZED-F9P"])
def test_a_fixed_position_that_is_not_ours_is_named_and_left_alone(rig, model):
    bench = rig(model, saved=fixed_at(1.5)).run(5)
    assert "fixed position (TMODE) is 1.50 m" in bench.notes()["tmode"] and not bench.alarms
    assert not any("TMODE" in key for key in bench.changed())


def test_a_position_that_is_corrected_through_another_port_is_noticed(rig):
    bench = rig("ZED-F9P", saved=fixed_at(1.5)).run(5)
    bench.firmware.ram |= fixed_at(0.02)
    assert "tmode" not in bench.run(610).notes()


def test_osnma_is_listened_to_only_where_its_owner_has_switched_it_on(rig):
    bench = rig("ZED-F9P-1.51", saved={OSNMA_KEY: 1}).run(5)
    assert "OSNMA is on, but the receiver has no Merkle root" in bench.notes()["osnma"]


def test_a_short_at_boot_is_the_one_alarm_within_seconds_from_the_box(rig):
    bench = rig("NEO-M8T", Port.UART1)
    bench.firmware.cable, bench.alter_sky = AntennaState.SHORT, lambda sky: with_ranges(sky, week=0)
    assert [alarm.cause.kind for alarm in bench.run(12).alarms] == ["antenna_fault"]
    assert len(bench.run(130).alarms) == 1


def test_behind_a_relay_the_receivers_own_rate_and_buffer_are_the_cause(rig):
    bench = rig("NEO-M8P", Port.UART1, {baud_key(Port.UART1): 9600}, relayed=True).run(90)
    (alarm,) = bench.alarms
    assert "9600 baud is too low" in alarm.summary and "at both ends" in alarm.summary
    assert "transmit buffer for UART1 is full" in bench.notes()["buffer"]
