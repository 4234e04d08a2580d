"""Reads the alarm history: as its changes, or as incidents, each a firing with its resolution."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

from stationd.alarms.kinds import AlarmKind, Severity
from stationd.alarms.wording import title
from stationd.gnss.time import iso_utc
from stationd.storage import evidence
from stationd.storage.database import Document, alarms, read_only

_BATCH = 500


@dataclass(frozen=True)
class Selection:
    since: datetime | None = None
    until: datetime | None = None
    kinds: Sequence[str] = ()
    least_severity: Severity = Severity.INFO

    def takes(self, change: Document, end: str | None) -> bool:
        """The times are ISO texts, which sort as times do. Without an end it is still open."""
        return (
            (not self.kinds or change["kind"] in self.kinds)
            and Severity(change["severity"]).rank >= self.least_severity.rank
            and (self.until is None or change["time"] <= iso_utc(self.until))
            and (self.since is None or end is None or end >= iso_utc(self.since))
        )

    def begins_after(self, change: Document) -> bool:
        return self.since is not None and bool(change["time"] < iso_utc(self.since))


def read_history(directory: Path, limit: int, selection: Selection | None = None) -> list[Document]:
    """Firings and resolutions, newest first."""
    selection = selection or Selection()
    with read_only(directory) as connection:
        chosen = (each for each in _changes(connection) if selection.takes(each, each["time"]))
        return list(islice(chosen, limit))


def read_incidents(directory: Path, limit: int, selection: Selection) -> list[Document]:
    """Those that overlap the selection's time, newest first, without their evidence."""
    found: list[Document] = []
    resolutions: dict[str, Document] = {}
    with read_only(directory) as connection:
        for change in _changes(connection):
            if change["status"] == "resolved":
                resolutions[change["id"]] = change
                continue
            resolution = resolutions.pop(change["id"], None)
            if selection.takes(change, resolution["time"] if resolution else None):
                found.append(incident(change, resolution, evidence.findings(connection, change["id"])))
            if len(found) == limit:
                break
    return found


def read_incident(directory: Path, alarm_id: str) -> Document | None:
    """With its evidence."""
    with read_only(directory) as connection:
        changes = alarms(connection, "SELECT document FROM alarms WHERE id = ? ORDER BY rowid", alarm_id)
        if not changes:
            return None
        resolution = changes[-1] if changes[-1]["status"] == "resolved" else None
        firing = next((each for each in changes if each["status"] == "firing"), changes[0])
        found = incident(firing, resolution, evidence.findings(connection, alarm_id))
        return found | {"evidence": evidence.points(connection, alarm_id)}


def ids_beginning(directory: Path, start: str) -> list[str]:
    with read_only(directory) as connection:
        query = "SELECT DISTINCT id FROM alarms WHERE substr(id, 1, ?) = ? ORDER BY id"
        return [row[0] for row in connection.execute(query, (len(start), start))]


def incident(firing: Document, resolution: Document | None, findings: Document) -> Document:
    """What an earlier release did not store is filled in where it can be, and is null otherwise."""
    policy = AlarmKind(firing["kind"]).policy if firing["kind"] in tuple(AlarmKind) else None
    unknown: Document = {
        "title": title(
            policy.title if policy else firing["kind"], firing["satellite"] or firing["constellation"]
        ),
        "action": None,
        "advice": policy and policy.advice,
        "peak": None,
        "ruled_out": [],
        "rovers": None,
    }
    return (
        unknown
        | firing
        | findings
        | {
            "status": "resolved" if resolution else "firing",
            "end_time": resolution and resolution["time"],
            "ending": resolution and resolution["summary"],
            "duration_s": resolution and resolution.get("duration_s", _between_s(firing, resolution)),
        }
    )


def _between_s(firing: Document, resolution: Document) -> float | None:
    try:
        elapsed = datetime.fromisoformat(resolution["time"]) - datetime.fromisoformat(firing["time"])
    except (TypeError, ValueError):
        return None
    return max(elapsed.total_seconds(), 0.0)


def _changes(connection: sqlite3.Connection) -> Iterator[Document]:
    """Newest first, and in batches, so that a long history neither fills the memory nor locks the writer out."""
    (last,) = connection.execute("SELECT coalesce(max(rowid), 0) FROM alarms").fetchone()
    for top in range(last, 0, -_BATCH):
        query = "SELECT document FROM alarms WHERE rowid BETWEEN ? AND ? ORDER BY rowid DESC"
        yield from alarms(connection, query, top - _BATCH + 1, top)
