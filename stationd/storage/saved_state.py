"""The stored form of the monitor's memory: JSON whose names belong to this file, not to the monitor.

Satellites and signals go by their RINEX names and reasons by the names that users see, so the monitor
can be rearranged without touching what users have stored. A change here needs a new VERSION and a step
in migrations.py.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from stationd.gnss.satellites import SATELLITE_BY_NAME, SATELLITE_NAMES, constellation_of
from stationd.gnss.signals import SIGNAL_BY_CODE, SIGNALS, signal_of_slot, signal_slots
from stationd.gnss.sky_cells import CELLS
from stationd.integrity.memory import Memory
from stationd.integrity.report import Reason
from stationd.integrity.tracking.range_bias import RangeBias
from stationd.integrity.tracking.site import SiteMap
from stationd.storage import stored_antenna, stored_broadcasts
from stationd.storage.database import Document
from stationd.storage.migrations import STATE_VERSION, current_state

Triple = tuple[FiniteFloat, FiniteFloat, FiniteFloat]


class _Stored(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)


class _Offset(_Stored):
    stepped: bool
    carrier_m: float
    baseline_m: float
    seen_s: float
    sure: bool
    floor_m: float
    age_s: float


class _State(_Stored):
    time_s: float
    ecef_m: Triple
    excluded: dict[str, str]  # "G07": "carrier_step"
    offsets: dict[str, _Offset]  # by "G07", or "G07/2W" for one signal
    # For each direction that has been watched: seconds, the code's scatter, and C/N0.
    site: dict[
        Annotated[int, Field(ge=0, lt=CELLS)], tuple[Annotated[float, Field(ge=0)], float, float | None]
    ] = {}


def write(memory: Memory, whole: bool = True) -> Document:
    """Without `whole`, the bulky parts that change slowly are left out."""
    offsets = {SATELLITE_NAMES[key]: each for key, each in memory.offsets.items()}
    for slot, each in memory.signal_offsets.items():
        satellite, signal = signal_of_slot(slot)
        offsets[f"{SATELLITE_NAMES[satellite]}/{SIGNALS[signal].code}"] = each
    document: Document = {
        "version": STATE_VERSION,
        "time_s": memory.time_s,
        "ecef_m": list(memory.ecef_m),
        "excluded": {SATELLITE_NAMES[key]: reason.name.lower() for key, reason in memory.excluded.items()},
        "offsets": {name: _write_offset(each) for name, each in offsets.items()},
        "antenna": stored_antenna.write(memory),
    }
    if whole:
        document |= stored_broadcasts.write(memory.broadcasts) | {"site": _write_site(memory.site)}
    return document


def read(document: Document) -> Memory | None:
    """None for a state that is damaged, or from a later release."""
    try:
        document = current_state(document)
        state = _State.model_validate(document)
        memory = Memory(
            time_s=state.time_s,
            ecef_m=state.ecef_m,
            broadcasts=stored_broadcasts.read(document),
            excluded={SATELLITE_BY_NAME[name]: Reason[text.upper()] for name, text in state.excluded.items()},
        )
        stored_antenna.read(document["antenna"], memory)
        for name, stored in state.offsets.items():
            satellite, code = SATELLITE_BY_NAME[name[:3]], name[4:]
            if code:
                signal = SIGNAL_BY_CODE[constellation_of(satellite), code]
                memory.signal_offsets[int(signal_slots(np.array(satellite), np.array(signal)))] = (
                    _read_offset(stored)
                )
            else:
                memory.offsets[satellite] = _read_offset(stored)
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
    for cell, (watched_s, scatter, cn0_dbhz) in state.site.items():
        memory.site.watched_s[cell], memory.site.scatter[cell] = watched_s, scatter
        memory.site.cn0_dbhz[cell] = math.nan if cn0_dbhz is None else cn0_dbhz
    return memory


def _write_offset(offset: RangeBias) -> Document:
    return {
        "stepped": offset.stepped,
        "carrier_m": offset.carrier_m,
        "baseline_m": offset.baseline_m,
        "seen_s": offset.seen_s,
        "sure": offset.sure,
        "floor_m": offset.floor_m,
        "age_s": offset.age_s,
    }


def _read_offset(stored: _Offset) -> RangeBias:
    return RangeBias(
        stepped=stored.stepped,
        carrier_m=stored.carrier_m,
        baseline_m=stored.baseline_m,
        seen_s=stored.seen_s,
        sure=stored.sure,
        floor_m=stored.floor_m,
        age_s=stored.age_s,
        continuous=False,
    )


def _write_site(site: SiteMap) -> Document:
    rows = zip(site.watched_s.tolist(), site.scatter.tolist(), site.cn0_dbhz.tolist(), strict=True)
    return {
        str(cell): [
            round(watched_s),
            round(scatter, 2),
            round(cn0_dbhz, 1) if math.isfinite(cn0_dbhz) else None,
        ]
        for cell, (watched_s, scatter, cn0_dbhz) in enumerate(rows)
        if watched_s
    }
