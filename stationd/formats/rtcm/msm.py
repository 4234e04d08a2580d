"""Multiple signal messages, MSM4 to MSM7 (RTCM 10403.3, 3.5.12)."""

from dataclasses import dataclass

import numpy as np

from stationd.formats.bits import Layout, unsigned
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import SIGNAL_BY_CODE, SIGNALS, SPEED_OF_LIGHT_MPS

MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000
MOST_CELLS = 64
FIRST_MESSAGE = dict(zip(Constellation, (1070, 1080, 1090, 1120, 1110), strict=True))
HEADER = Layout(
    56, message=unsigned("0/12"), station=unsigned("12/12"), time=unsigned("24/30"), more=unsigned("54/1")
)
MASKS_START, CELL_MASK_START = 73, 169
_SIGNAL_IDS = {
    Constellation.GPS: "2:1C 3:1P 4:1W 8:2C 9:2P 10:2W 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
    Constellation.GLONASS: "2:1C 3:1P 8:2C 9:2P",
    Constellation.GALILEO: "2:1C 3:1A 4:1B 5:1X 6:1Z 8:6C 9:6A 10:6B 11:6X 12:6Z 14:7I 15:7Q 16:7X 18:8I 19:8Q 20:8X"
    " 22:5I 23:5Q 24:5X",
    Constellation.BEIDOU: "2:2I 3:2Q 4:2X 8:6I 9:6Q 10:6X 14:7I 15:7Q 16:7X 22:5D 23:5P 24:5X 25:7D 30:1D 31:1P 32:1X",
    Constellation.QZSS: "2:1C 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
}
_SIGNAL_BY_ID = np.full((len(Constellation), 33), -1)
ID_BY_SIGNAL = np.zeros(len(SIGNALS), dtype=int)  # 0: RTCM has no name for it
for _constellation, _text in _SIGNAL_IDS.items():
    for _id, _code in (pair.split(":") for pair in _text.split()):
        _SIGNAL_BY_ID[_constellation, int(_id)] = SIGNAL_BY_CODE[_constellation, _code]
        ID_BY_SIGNAL[SIGNAL_BY_CODE[_constellation, _code]] = int(_id)
# L1C/B has no number that rovers know. A satellite sends it in place of L1 C/A, on the same carrier.
ID_BY_SIGNAL[SIGNAL_BY_CODE[Constellation.QZSS, "1E"]] = ID_BY_SIGNAL[
    SIGNAL_BY_CODE[Constellation.QZSS, "1C"]
]

# The least lock time in milliseconds of each indicator: DF402, and the finer DF407.
LOCK_MS = {
    False: np.array([0, *(2**power for power in range(5, 20)), np.inf]),
    True: np.array([*range(64), *((32 + i % 32) << (i // 32 - 1) for i in range(64, 705)), np.inf]),
}
SCALES = {
    False: (15, 2.0**-24, 22, 2.0**-29, 4, 6, 1.0),
    True: (20, 2.0**-29, 24, 2.0**-31, 10, 10, 2.0**-4),
}


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Cells:
    """One row for each signal of each satellite. NaN where absent."""

    number: Integers
    signal: Integers
    channel: Floats
    code_m: Floats
    carrier_m: Floats
    range_rate_mps: Floats
    cn0_dbhz: Floats
    least_lock_s: Floats
    most_lock_s: Floats
    half_cycle_open: Flags


def decode_cells(constellation: Constellation, level: int, payload: bytes) -> Cells:
    """Raises ValueError when the message is shorter than its masks say."""
    bits = np.unpackbits(np.frombuffer(payload, np.uint8))
    position = CELL_MASK_START

    def take(count: int, length: int) -> Integers:
        nonlocal position
        position += count * length
        values: Integers = bits[position - count * length : position].reshape(count, length) @ (
            1 << np.arange(length)[::-1]
        )
        return values

    def take_signed(count: int, length: int, scale: float) -> Floats:
        raw, top = take(count, length), 1 << (length - 1)
        return np.where(raw == top, np.nan, ((raw ^ top) - top) * scale)

    numbers = bits[MASKS_START : MASKS_START + 64].nonzero()[0] + 1
    ids = bits[MASKS_START + 64 : CELL_MASK_START].nonzero()[0] + 1
    satellite_row, column = take(len(numbers) * len(ids), 1).reshape(len(numbers), len(ids)).nonzero()
    satellites, cells, has_rates, fine = len(numbers), len(satellite_row), level % 2 == 1, level >= 6
    code_bits, code_ms, carrier_bits, carrier_ms, lock_bits, cn0_bits, cn0_db = SCALES[fine]

    whole_ms = take(satellites, 8)
    information = take(satellites, 4) if has_rates else np.full(satellites, 15)
    rough_ms = np.where(whole_ms == 255, np.nan, whole_ms + take(satellites, 10) / 1024)[satellite_row]
    rate_mps = take_signed(satellites, 14, 1.0)[satellite_row] if has_rates else np.full(cells, np.nan)
    code_m = (rough_ms + take_signed(cells, code_bits, code_ms)) * MILLISECOND_M
    carrier_m = (rough_ms + take_signed(cells, carrier_bits, carrier_ms)) * MILLISECOND_M
    lock = np.minimum(take(cells, lock_bits), len(LOCK_MS[fine]) - 2)
    half_cycle_open, cn0_dbhz = take(cells, 1) > 0, take(cells, cn0_bits) * cn0_db
    if has_rates:
        rate_mps = rate_mps + take_signed(cells, 15, 1e-4)
    signal = _SIGNAL_BY_ID[constellation, ids[column]]
    rows = (signal >= 0) & (numbers[satellite_row] < 64)
    return Cells(
        number=numbers[satellite_row][rows],
        signal=signal[rows],
        channel=np.where(information <= 13, information - 7.0, np.nan)[satellite_row][rows],
        code_m=code_m[rows],
        carrier_m=carrier_m[rows],
        range_rate_mps=rate_mps[rows],
        cn0_dbhz=np.where(cn0_dbhz, cn0_dbhz, np.nan)[rows],
        least_lock_s=LOCK_MS[fine][lock][rows] / 1000,
        most_lock_s=LOCK_MS[fine][lock + 1][rows] / 1000,
        half_cycle_open=half_cycle_open[rows],
    )
