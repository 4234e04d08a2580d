"""Keeps a constellation that comes at a slower rate on show between its epochs."""

from dataclasses import fields, replace
from typing import TypeVar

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
        columns = {
            each.name: np.concatenate((getattr(new, each.name), getattr(old, each.name)[kept]))
            for each in fields(new)
        }
        order = columns["satellite"].argsort(kind="stable")
        return replace(new, **{name: column[order] for name, column in columns.items()})

    return replace(
        report,
        satellites=merged(report.satellites, shown.satellites),
        signals=merged(report.signals, shown.signals),
    )
