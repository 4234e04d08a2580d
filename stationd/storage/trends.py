"""The station's measurements over time: one point for each minute, each half hour and each day."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from stationd.gnss.time import SECONDS_PER_DAY
from stationd.storage.database import Document, documents

Merge = Callable[[Document, Document], Document]


class Tier(NamedTuple):
    step_s: int
    size: int  # the points written last are kept, so that no false date can delete any

    @property
    def span_s(self) -> int:
        return self.step_s * self.size


MINUTES, HALF_HOURS, DAYS = Tier(60, 25 * 60), Tier(1800, 31 * 48), Tier(SECONDS_PER_DAY, 30 * 366)


def save(connection: sqlite3.Connection, tier: Tier, points: list[Document], merge: Merge) -> None:
    """Within the caller's transaction. A point is merged with any that its step has already."""
    for point in points:
        key = (tier.step_s, int(point["time_s"] // tier.step_s))
        for stored in _select(connection, "WHERE step_s = ? AND slot = ?", *key):
            with suppress(KeyError, TypeError):  # a damaged one is replaced
                point = merge(stored, point)
        connection.execute("INSERT OR REPLACE INTO trends VALUES (?, ?, ?)", (*key, json.dumps(point)))
    connection.execute(
        "DELETE FROM trends WHERE rowid IN"
        " (SELECT rowid FROM trends WHERE step_s = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
        tier,
    )


def read(connection: sqlite3.Connection, tier: Tier, span_s: float, end_s: float | None) -> list[Document]:
    """Oldest first. Without `end_s`, the span ends at the point that was written last."""
    if end_s is None:
        latest = _select(connection, "WHERE step_s = ? ORDER BY rowid DESC LIMIT 1", tier.step_s)
        end_s = latest[0]["time_s"] if latest else 0.0
    slots = ((end_s - span_s) // tier.step_s, end_s // tier.step_s)
    found = _select(
        connection, "WHERE step_s = ? AND slot BETWEEN ? AND ? ORDER BY slot", tier.step_s, *slots
    )
    return [each for each in found if each["time_s"] >= end_s - span_s]


def _select(connection: sqlite3.Connection, clause: str, *parameters: object) -> list[Document]:
    found = documents(connection, f"SELECT document FROM trends {clause}", *parameters)
    return [each for each in found if isinstance(each.get("time_s"), float)]
