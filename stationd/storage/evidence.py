"""What is kept beside each alarm: its findings for good, and its measured points for the latest alarms."""

import json
import sqlite3
import zlib

from stationd.storage.database import Document, documents

MOST_OF_A_SEVERITY = 1000  # at about 10 kB each; everyday `info` alarms cannot crowd the severe ones out
_SINCE_VERSION = 2


def save(connection: sqlite3.Connection, alarm: Document, found: Document, measured: list[Document]) -> None:
    packed = zlib.compress(json.dumps(measured).encode())
    with connection:
        connection.execute("INSERT OR REPLACE INTO findings VALUES (?, ?)", (alarm["id"], json.dumps(found)))
        connection.execute(
            "INSERT OR REPLACE INTO evidence VALUES (?, ?, ?)", (alarm["id"], alarm["severity"], packed)
        )
        connection.execute(
            "DELETE FROM evidence WHERE rowid IN"
            " (SELECT rowid FROM evidence WHERE severity = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            (alarm["severity"], MOST_OF_A_SEVERITY),
        )


def findings(connection: sqlite3.Connection, alarm_id: str) -> Document:
    """Its peak, what was ruled out, and what rovers got. Empty if nothing was kept."""
    query = "SELECT document FROM findings WHERE id = ?"
    return next(iter(documents(connection, query, alarm_id)), {}) if _has_tables(connection) else {}


def points(connection: sqlite3.Connection, alarm_id: str) -> list[Document]:
    """Empty if none were kept, or if they are damaged."""
    query = "SELECT points FROM evidence WHERE id = ?"
    row = connection.execute(query, (alarm_id,)).fetchone() if _has_tables(connection) else None
    try:
        return list(json.loads(zlib.decompress(row[0]))) if row else []
    except (zlib.error, TypeError, ValueError):
        return []


def _has_tables(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= _SINCE_VERSION)
