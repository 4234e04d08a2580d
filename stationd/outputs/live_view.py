"""Keeps a constellation that comes at a slower rate on show between its epochs."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from stationd.gnss.satellites import SLOTS_PER_CONSTELLATION
from stationd.integrity.report import EpochReport, SatelliteTable, SignalTable

Table = TypeVar("Table", SatelliteTable, SignalTable)


def with_awaited(report: EpochReport, shown: EpochReport | None) -> EpochReport:
    """The report, with the rows that were last `shown` for the constellations that it awaits."""
    if not (report.awaited and shown):
        return report

    def merged(new: Table, old: Table) -> Table:
        kept = np.isin(old.satellite // SLOTS_PER_CONSTELLATION, report.awaited)
        columns: dict[str, Any] = {
            each.name: np.concatenate((getattr(new, each.name), getattr(old, each.name)[kept]))
            for each in fields(new)
            if isinstance(getattr(new, each.name), np.ndarray)
        }
        order = columns["satellite"].argsort(kind="stable")
        return replace(new, **{name: column[order] for name, column in columns.items()})

    satellites = merged(report.satellites, shown.satellites)
    return replace(
        report,
        tabulate=lambda: satellites,
        satellite=satellites.satellite,
        satellite_reason=satellites.reason,
        signals=merged(report.signals, shown.signals),
    )
