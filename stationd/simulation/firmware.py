"""A u-blox's configuration, as strict as its interface descriptions: what it accepts, and what a port then sends.

Every generation keeps its settings here under the keys of generation 9.
"""

import struct
from collections.abc import Mapping

import numpy as np

from stationd.formats.framer import Framer, Protocol, ubx_frame
from stationd.formats.ubx import configuration, identities
from stationd.formats.ubx.configuration import UARTS, Layer, Port, baud_key, rate_key, ubx_output_key
from stationd.formats.ubx.observations import RAWX_BLOCK, RAWX_HEADER
from stationd.formats.ubx.self_report import ANTENNA_KEYS, OSNMA_KEY
from stationd.formats.ubx.time_mode import TIME_MODE_KEYS
from stationd.gnss.records import AntennaState
from stationd.simulation import reports
from stationd.simulation.models import MODELS, Model

_NAMES = {identity: name for name, identity in identities.MESSAGES.items()}
_SENTENCES = [name for name in identities.MESSAGES if name.startswith("NMEA")]
_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_MOST_KEYS = 64
_RAM, _LASTING = 1, 6  # in the mask of layers of CFG-VALSET
_ITFM = "CFG_ITFM_ENABLE"
_L5_SIGNALS = ((0, 7), (2, 4))  # (gnssId, sigId) in the simulated sky, whose other sigIds above 0 are L2's


def _factory_settings(model: Model) -> dict[str, int]:
    values = dict.fromkeys(ANTENNA_KEYS, 0)
    for port in model.ports:
        values |= {rate_key(name, port): int(name in _SENTENCES) for name in (*model.messages, *_SENTENCES)}
        values |= {f"CFG_{port.name}OUTPROT_{each}": int(port is not Port.UART2) for each in ("UBX", "NMEA")}
        values[f"CFG_{port.name}INPROT_UBX"] = int(port is not Port.UART2 or model.has_ubx_on_uart2)
        if port in UARTS:
            values[baud_key(port)] = 38400 if model.has_keys else 9600
    if not model.has_keys:
        values |= dict.fromkeys(ANTENNA_KEYS[:2], 1)
    if model.has_raw:
        values |= dict.fromkeys(TIME_MODE_KEYS, 0)
    if model.has_interference_key:
        values[_ITFM] = 0
    if "UBX-SEC-OSNMA" in model.messages:
        values[OSNMA_KEY] = 0
    return values


class Firmware:
    """Seen from one of its ports. `saved` is what its owner has stored in flash."""

    def __init__(self, model: str, port: Port | None = None, saved: Mapping[str, int] | None = None) -> None:
        self.model = MODELS[model]
        self.port = port or (Port.USB if Port.USB in self.model.ports else Port.UART1)
        self.flash = dict(saved or {})
        self.cable = AntennaState.OK
        self.buffer_ratio = 0.0  # of its port, as whatever stands in for the line says
        self._factory = _factory_settings(self.model)
        self.restart()

    def restart(self) -> None:
        self.ram = self._factory | self.flash
        self._framer, self._epochs = Framer(), 0

    @property
    def baud(self) -> int | None:
        return self.ram.get(baud_key(self.port))

    @property
    def raw_on(self) -> bool:
        return self._sends("UBX-RXM-RAWX")

    def answers(self, data: bytes) -> list[bytes]:
        answers = []
        for frame in self._framer.feed(data):
            if frame.protocol is Protocol.UBX and self.ram[f"CFG_{self.port.name}INPROT_UBX"]:
                replies = self._answer(frame.data[2:4], frame.data[6:-2])
                answers += replies if self.ram[ubx_output_key(self.port)] else []
        return answers

    def answer(self, data: bytes) -> bytes:
        return b"".join(self.answers(data))

    def epoch(self, sky: bytes) -> list[bytes]:
        """What its port sends in one epoch. `sky` has RXM-SFRBX and RXM-RAWX, and may be empty."""
        self._epochs += 1
        raw = [
            self._tracked(each.data) if each.data[2:4] == identities.RXM_RAWX else each.data
            for each in Framer().feed(sky, final=True)
            if self._sends(_NAMES[each.data[2:4]])
        ]
        names = (name for name in (*self.model.messages, *_SENTENCES) if "RXM" not in name)
        return raw + [message for name in names if self._sends(name) for message in self._report(name)]

    def _sends(self, name: str) -> bool:
        every_epochs = self.ram.get(rate_key(name, self.port), 0)
        allowed = self.ram[f"CFG_{self.port.name}OUTPROT_{name.partition('-')[0]}"]
        return bool(allowed and every_epochs) and self._epochs % every_epochs == 0

    def _tracked(self, rawx: bytes) -> bytes:
        header, blocks = (
            rawx[6 : 6 + RAWX_HEADER.size],
            np.frombuffer(rawx[6 + RAWX_HEADER.size : -2], RAWX_BLOCK),
        )
        bands = [
            "L5" if each in _L5_SIGNALS else "L2" if each[1] else "L1"
            for each in blocks[["gnss", "signal"]].tolist()
        ]
        blocks = blocks[np.isin(bands, self.model.bands)]
        return ubx_frame(
            identities.RXM_RAWX, header[:11] + bytes((len(blocks),)) + header[12:] + blocks.tobytes()
        )

    def _report(self, name: str) -> list[bytes]:
        if name in _SENTENCES:
            return reports.sentences(name[-3:], len(self.model.bands))
        powered, sees_short, sees_open = (self.ram[key] for key in ANTENNA_KEYS)
        seen = {AntennaState.SHORT: sees_short, AntennaState.OPEN: sees_open}.get(self.cable)
        antenna = (self.cable if seen else AntennaState.OK) if powered else AntennaState.UNKNOWN
        state = reports.State(
            self.model,
            self.port,
            antenna,
            bool(self.ram.get(_ITFM)),
            self.buffer_ratio,
            bool(self.ram.get(OSNMA_KEY)),
        )
        return [ubx_frame(identities.MESSAGES[name], reports.PAYLOADS[name](state))]

    def _answer(self, identity: bytes, payload: bytes) -> list[bytes]:
        if identity == identities.MON_VER and not payload:
            return [ubx_frame(identity, reports.version(self.model))]
        if identity[0] != identities.CFG_PRT[0]:
            name = _NAMES.get(identity, "")
            return self._report(name) if name in self.model.messages and name in reports.PAYLOADS else []
        reply = self._configure(identity, payload)
        if reply is None:
            return [ubx_frame(identities.ACK_NAK, identity)]
        return [*([ubx_frame(identity, reply)] if reply else []), ubx_frame(identities.ACK_ACK, identity)]

    def _configure(self, identity: bytes, payload: bytes) -> bytes | None:
        """The payload of the answer, which is empty for a change. None refuses."""
        if self.model.has_keys and identity == identities.CFG_VALSET and len(payload) > 4:
            return self._change(configuration.decode_values(payload[4:]), payload[1])
        if self.model.has_keys and identity == identities.CFG_VALGET and len(payload) > 4:
            return self._values(payload)
        if self.model.has_legacy_requests and identity == identities.CFG_PRT:
            return self._port_settings(payload)
        if self.model.has_legacy_requests and identity == identities.CFG_MSG and len(payload) == 3:
            return self._change({rate_key(_NAMES.get(payload[:2], ""), self.port): payload[2]})
        return None if self.model.has_keys else self._configure_generation_8(identity, payload)

    def _change(self, values: Mapping[str, int], layers: int = _RAM) -> bytes | None:
        rates = [value for key, value in values.items() if key.endswith("_BAUDRATE")]
        if not values.keys() <= self._factory.keys() or len(values) > _MOST_KEYS or set(rates) - set(_RATES):
            return None
        self.ram |= values if layers & _RAM else {}
        self.flash |= values if layers & _LASTING else {}
        return b""

    def _values(self, request: bytes) -> bytes | None:
        layers: dict[int, dict[str, int]] = {
            Layer.RAM: self.ram,
            Layer.FLASH: self.flash,
            Layer.FACTORY: self._factory,
        }
        layer = layers.get(request[1], {})
        keys = [int.from_bytes(request[at : at + 4], "little") for at in range(4, len(request), 4)]
        names = [configuration.KEY_NAMES.get(key, "") for key in keys]
        if len(names) > _MOST_KEYS or not set(names) <= layer.keys():
            return None
        return bytes((1, request[1], 0, 0)) + configuration.encode_values(
            {name: layer[name] for name in names}
        )

    def _port_settings(self, payload: bytes) -> bytes | None:
        name = self.port.name
        if not payload:
            out = self.ram[f"CFG_{name}OUTPROT_UBX"] | self.ram[f"CFG_{name}OUTPROT_NMEA"] << 1
            return struct.pack("<B3xIIHH4x", self.port, 0x8C0 if self.baud else 0, self.baud or 0, 7, out)
        if len(payload) != 20 or payload[0] not in self.model.ports:
            return None
        port, (framing, baud, taken, out) = Port(payload[0]), struct.unpack_from("<IIHH", payload, 4)
        if port in UARTS and framing & 0xEC0 != 0x8C0:  # eight bits without parity
            return None
        values = {f"CFG_{port.name}INPROT_UBX": taken & 1, ubx_output_key(port): out & 1}
        values[f"CFG_{port.name}OUTPROT_NMEA"] = out >> 1 & 1
        return self._change(values | ({baud_key(port): baud} if port in UARTS else {}))

    def _configure_generation_8(self, identity: bytes, payload: bytes) -> bytes | None:
        if identity == identities.CFG_ITFM:
            if len(payload) == 8:
                return self._change({_ITFM: payload[3] >> 7})
            word, rest = struct.unpack("<II", configuration.FACTORY_INTERFERENCE_MONITOR)
            return struct.pack("<II", word | self.ram[_ITFM] << 31, rest)
        if identity == identities.CFG_ANT and not payload:
            return struct.pack("<HH", sum(self.ram[key] << bit for bit, key in enumerate(ANTENNA_KEYS)), 0)
        own = {"TIM": identities.CFG_TMODE2, "HPG": identities.CFG_TMODE3}.get(self.model.firmware[:3])
        return reports.time_mode(identity, self.ram) if identity == own and not payload else None
