"""An epoch's MSM4 or MSM7 messages, all packed at once. Where each bit goes is planned once for a set of signals."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stationd.formats.rtcm import msm
from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.satellites import CONSTELLATIONS, SLOTS_PER_CONSTELLATION, Constellation

_BYTE_BITS = 8


class _Plan(NamedTuple):
    order: Integers  # of the cells, by satellite and signal id and without repeats
    leader: Integers  # for each of those, its satellite's first
    is_glonass: Integers
    value: Integers  # for each bit: which of the fields' values it is taken from,
    shift: Integers  # and which bit of that it is
    messages: list[tuple[Constellation, slice]]  # and their bytes after the header


def message_bodies(
    level: int, satellite: Integers, cells: msm.Cells, rows: Integers
) -> list[tuple[Constellation, bytes]]:
    """The messages for these rows, each without its first seven bytes."""
    if not len(rows):
        return []
    fine = level == 7
    plan = _plan(
        fine, (satellite[rows] * 64 + msm.ID_BY_SIGNAL[cells.signal[rows]]).astype(np.int32).tobytes()
    )
    values = np.concatenate(((0, 1), *_fields(fine, cells, rows[plan.order], plan))).astype(int)
    packed = np.packbits((values.take(plan.value) >> plan.shift & 1).astype(np.uint8)).tobytes()
    return [(constellation, packed[part]) for constellation, part in plan.messages]


def _widths(fine: bool) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Of the fields for each satellite and for each cell, in the order of `_fields`."""
    code_bits, _, carrier_bits, _, lock_bits, cn0_bits, _ = msm.SCALES[fine]
    cell = (code_bits, carrier_bits, lock_bits, 1, cn0_bits)
    return ((8, 4, 10, 14), (*cell, 15)) if fine else ((8, 10), cell)


def _fields(fine: bool, cells: msm.Cells, rows: Integers, plan: _Plan) -> list[NDArray[Any]]:
    """A value of each field for every cell. A satellite's own are taken from its first cell."""
    code_bits, code_ms, carrier_bits, carrier_ms, _, cn0_bits, cn0_db = msm.SCALES[fine]
    range_ms, rate_mps = cells.code_m[rows] / msm.MILLISECOND_M, cells.range_rate_mps[rows]
    steps, rough_mps = np.rint(range_ms[plan.leader] * 1024).astype(int), np.rint(rate_mps[plan.leader])
    whole_ms = np.where((steps >= 0) & (steps < 255 << 10), steps >> 10, 255)
    of_cells: list[NDArray[Any]] = [
        _signed((range_ms - steps / 1024) / code_ms, code_bits),
        _signed((cells.carrier_m[rows] / msm.MILLISECOND_M - steps / 1024) / carrier_ms, carrier_bits),
        msm.LOCK_MS[fine].searchsorted(cells.least_lock_s[rows] * 1000, side="right") - 1,
        cells.half_cycle_open[rows],
        np.rint(np.fmin(np.fmax(cells.cn0_dbhz[rows] / cn0_db, 0), 2**cn0_bits - 1)),
    ]
    if not fine:
        return [whole_ms, steps & 1023, *of_cells]
    channel = np.where(np.isnan(cells.channel[rows]), 15 * plan.is_glonass, cells.channel[rows] + 7)
    return [
        whole_ms,
        channel,
        steps & 1023,
        _signed(rough_mps, 14),
        *of_cells,
        _signed((rate_mps - rough_mps) * 1e4, 15),
    ]


def _signed(values: Floats, length: int) -> Floats:
    """The most negative number stands for a value that is absent, or does not fit."""
    top = 1 << (length - 1)
    return np.where(np.abs(values) < top - 1, np.rint(values), top)


@lru_cache(maxsize=8)  # the signals that are sent seldom change
def _plan(fine: bool, packed_keys: bytes) -> _Plan:
    keys, order = np.unique(np.frombuffer(packed_keys, np.int32), return_index=True)
    satellite, ids = np.divmod(keys, 64)
    leader, group = satellite.searchsorted(satellite), satellite // SLOTS_PER_CONSTELLATION
    satellite_widths, cell_widths = _widths(fine)
    value: list[Integers] = []
    shift: list[Integers] = []
    messages: list[tuple[Constellation, slice]] = []
    for own in _messages(satellite, ids, group):
        masks, first = _masks(satellite[own] % SLOTS_PER_CONSTELLATION, ids[own]), np.unique(leader[own])
        parts = [(masks, np.zeros_like(masks))]  # the first two values are 0 and 1
        for field, width in enumerate((*satellite_widths, *cell_widths)):
            taken = 2 + field * len(keys) + (first if field < len(satellite_widths) else own)
            parts.append((taken.repeat(width), width - 1 - np.arange(len(taken) * width) % width))
        bits = sum(len(each) for each, _ in parts)
        parts.append((padding := np.zeros(-bits % _BYTE_BITS, dtype=int), padding))
        value += [each for each, _ in parts]
        shift += [each for _, each in parts]
        start = messages[-1][1].stop if messages else 0
        messages.append(
            (CONSTELLATIONS[group[own[0]]], slice(start, start + (bits + len(padding)) // _BYTE_BITS))
        )
    is_glonass = (group == Constellation.GLONASS.value).astype(int)
    return _Plan(order, leader, is_glonass, np.concatenate(value), np.concatenate(shift), messages)


def _messages(satellite: Integers, ids: Integers, group: Integers) -> list[Integers]:
    """The cells of each message. A constellation takes several when its mask would pass 64 cells."""
    pieces = []
    for own in ((group == each).nonzero()[0] for each in sorted(set(group.tolist()))):
        rank = np.unique(satellite[own], return_inverse=True)[1] // (
            msm.MOST_CELLS // len(set(ids[own].tolist()))
        )
        pieces += [own[rank == part] for part in range(rank[-1] + 1)]
    return pieces


def _masks(number: Integers, ids: Integers) -> Integers:
    """The bits from the header's end to the end of the cell mask."""
    numbers, satellite_row = np.unique(number, return_inverse=True)
    signals, column = np.unique(ids, return_inverse=True)
    masks = np.zeros(msm.CELL_MASK_START + len(numbers) * len(signals), dtype=int)
    masks[
        np.concatenate((numbers - 1, 63 + signals, 96 + satellite_row * len(signals) + column))
        + msm.MASKS_START
    ] = 1
    return masks[msm.HEADER.length :]
