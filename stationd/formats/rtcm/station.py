"""The messages that describe the station: 1005, 1006, 1033 and 1230."""

from stationd.formats.bits import Layout, signed, unsigned
from stationd.gnss.earth import Ecef
from stationd.gnss.records import StationPosition

_POSITION = Layout(
    152,
    message=unsigned("0/12"),
    station=unsigned("12/12"),
    systems=unsigned("30/3"),
    x_m=signed("34/38", 1e-4),
    y_m=signed("74/38", 1e-4),
    z_m=signed("114/38", 1e-4),
)


def decode_position(payload: bytes) -> StationPosition | None:
    """1006 adds the height above the marker; its coordinates are the antenna's already."""
    if len(payload) < 19:
        return None
    values = _POSITION.read(int.from_bytes(payload[:19], "big"))
    return StationPosition((values["x_m"], values["y_m"], values["z_m"]), broadcast=True)


def encode_station(station_id: int, ecef_m: Ecef, antenna: str) -> list[bytes]:
    def start(message: int) -> bytes:
        return (message << 12 | station_id).to_bytes(3, "big")

    def counted(text: str) -> bytes:
        return bytes([len(text)]) + text.encode("ascii")

    values = {"message": 1005, "station": station_id, "systems": 0b111} | dict(
        zip(("x_m", "y_m", "z_m"), ecef_m, strict=True)
    )
    return [
        _POSITION.write(values).to_bytes(19, "big"),
        start(1033) + counted(antenna) + b"\0" + b"".join(map(counted, ("", "stationd", "", ""))),
        start(1230) + b"\0",  # the GLONASS code-phase biases are not known, and none are claimed
    ]
