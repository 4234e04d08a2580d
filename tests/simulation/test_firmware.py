"""The simulated firmware is as strict as a real one, or the tests of the set-up would prove nothing."""

import pytest
from pyubx2 import UBXMessage, UBXReader

from stationd.formats.framer import Framer, ubx_frame
from stationd.formats.ubx.configuration import Port
from stationd.formats.ubx.identities import CFG_PRT, MON_VER, RXM_RAWX
from stationd.simulation.firmware import Firmware
from stationd.simulation.models import MODELS
from stationd.simulation.receiver import SimulatedReceiver
from stationd.simulation.wire import Wire


def accepts(firmware, *keys, layers=1):
    request = UBXMessage.config_set(layers, 0, [(f"CFG_MSGOUT_UBX_{key}", 1) for key in keys]).serialize()
    return UBXReader.parse(firmware.answer(request)).identity == "ACK-ACK"


def test_one_unknown_key_refuses_the_whole_request():
    firmware = Firmware("NEO-F10T")
    assert not accepts(firmware, "RXM_RAWX_UART1", "RXM_RAWX_USB") and not firmware.raw_on
    assert not accepts(Firmware("NEO-M8T"), "RXM_RAWX_USB")
    assert UBXReader.parse(Firmware("ZED-X20P").answer(ubx_frame(CFG_PRT))).identity == "ACK-NAK"


def test_each_port_has_its_own_keys_and_a_restart_keeps_only_the_flash():
    firmware = Firmware("ZED-F9P", Port.UART1)
    assert accepts(firmware, "RXM_RAWX_USB") and not firmware.raw_on
    for layers in (1, 5):
        assert accepts(firmware, "RXM_RAWX_UART1", layers=layers) and firmware.raw_on
        firmware.restart()
        assert firmware.raw_on == (layers == 5)


def test_uart2_says_nothing_from_the_factory():
    firmware = Firmware("ZED-F9P", Port.UART2)
    assert not firmware.answer(ubx_frame(MON_VER)) and not firmware.epoch(b"")


@pytest.mark.parametrize("model", ["NEO-M8P", "ZED-F9P"])
def test_a_factory_uart_cannot_carry_raw_data_beside_its_nmea(model):
    saved = {f"CFG_MSGOUT_UBX_RXM_{name}_UART1": 1 for name in ("RAWX", "SFRBX")}
    wire, receiver, received = Wire(Firmware(model, Port.UART1, saved)), SimulatedReceiver(), b""
    receiver.next_epoch()
    for second in range(31):
        received += wire.exchange(b"", wire.firmware.baud, second)
        wire.epoch(receiver.next_epoch())
    assert len(received) == 30 * wire.firmware.baud // 10 and wire.dropped
    assert not Framer().feed(wire.exchange(ubx_frame(MON_VER), 115200, 40), final=True)


@pytest.mark.parametrize("name", MODELS)
def test_pyubx2_reads_all_that_a_model_sends(name):
    firmware = Firmware(name)
    firmware.ram |= {key: 1 for key in firmware.ram if "MSGOUT" in key and "OSNMA" not in key}
    messages = [each for each in firmware.epoch(SimulatedReceiver().next_epoch()) if each[0] == 0xB5]
    kinds = {each[2:4]: each for each in messages}
    read = {f"UBX-{UBXReader.parse(each).identity}" for each in kinds.values()}
    assert read == set(firmware.model.messages) - {"UBX-SEC-OSNMA"}
    assert (RXM_RAWX in kinds) == firmware.model.has_raw
