"""An epoch as one point of a chart."""

import math
from functools import lru_cache

import numpy as np

from stationd.gnss.geodesy import Site
from stationd.integrity.report import EpochReport, Reason, State
from stationd.storage.database import Document

AXES = ("east", "north", "up")
_STATE_RANK = {State.OK: 0, State.DEGRADED: 1, State.UNMONITORED: 2, State.FAULT: 3}
_SAMPLE_S = 0.97  # a second, less the jitter of the receiver's clock


class OncePerSecond:
    """Faster data adds nothing to a chart but a change of state."""

    def __init__(self) -> None:
        self._time_s, self._state = -math.inf, State.UNMONITORED

    def is_due(self, report: EpochReport) -> bool:
        time_s = report.epoch.time.seconds
        if abs(time_s - self._time_s) < _SAMPLE_S and report.state is self._state:
            return False
        self._time_s, self._state = time_s, report.state
        return True


@lru_cache(maxsize=1)  # the evidence and the charts ask for the same epoch, and neither changes the point
def station_point(report: EpochReport) -> Document:
    table, antenna, test = report.satellites, report.antenna, report.assessment.test
    used = table.reason == Reason.CONSISTENT.value
    strengths_dbhz = table.cn0_dbhz[used & (table.cn0_dbhz > 0)].tolist()
    offset_m = report.assessment.offset_enu_m or (None, None, None)
    antenna_m = antenna.position.enu_m.tolist() if antenna else (None, None, None)
    figures = {
        "statistic": test.statistic if test else None,
        "threshold": test.threshold if test else None,
        **{f"{axis}_m": part for axis, part in zip(AXES, offset_m, strict=True)},
        **{f"antenna_{axis}_m": part for axis, part in zip(AXES, antenna_m, strict=True)},
        "horizontal_protection_m": report.assessment.horizontal_protection_m,
        "vertical_protection_m": report.assessment.vertical_protection_m,
        "cn0_drop_db": report.cn0_drop_db,
        "cn0_dbhz": sum(strengths_dbhz) / len(strengths_dbhz) if strengths_dbhz else None,
    }
    if neighbour := report.neighbour:
        change = neighbour.change if neighbour.is_fresh(report.epoch.time.seconds) else None
        change_m = change.enu_m.tolist() if change else (None, None, None)
        figures |= {f"neighbour_{axis}_m": part for axis, part in zip(AXES, change_m, strict=True)}
    return {
        "time_s": report.utc.timestamp(),
        "state": report.state.value,
        "tracked": len(used),
        "used": int(np.count_nonzero(used)),
        "excluded": int(np.count_nonzero(table.excluded)),
        **{name: rounded(value) for name, value in figures.items()},
    }


def worse(first: Document, second: Document) -> Document:
    """A stretch is shown by its worst epoch, and by its deepest fall of signal strength."""
    chosen = max(
        second,
        first,
        key=lambda each: (_STATE_RANK[each["state"]], (each["statistic"] or 0) / (each["threshold"] or 1)),
    )
    drops_db = [each["cn0_drop_db"] for each in (first, second) if each["cn0_drop_db"] is not None]
    return chosen | {"cn0_drop_db": max(drops_db, default=None)}


def daily_position(report: EpochReport) -> Document | None:
    """In ECEF, so that it keeps its meaning when the coordinates are changed."""
    if not (report.antenna and report.antenna.today_s and report.surveyed_ecef_m):
        return None
    today, day = report.antenna.today(), report.epoch.time.utc(leap_seconds=0)
    return {
        "date": day.date().isoformat(),
        "time_s": day.replace(hour=0, minute=0, second=0, microsecond=0).timestamp(),
        "ecef_m": [round(part, 3) for part in Site.at(report.surveyed_ecef_m).displaced(today.enu_m)],
        "sigma_enu_m": today.sigma_enu_m.round(3).tolist(),
        "watched_s": round(report.antenna.today_s),
    }


def longer(first: Document, second: Document) -> Document:
    """A day that a restart has split is given by its longer part."""
    return max(second, first, key=lambda each: each["watched_s"])


def rounded(value: float | None) -> float | None:
    return round(float(value), 3) if value is not None and math.isfinite(value) else None
