"""Reads the alarm history, beside a running daemon or without one."""

import sqlite3
from pathlib import Path

from stationd.storage.database import FILE_NAME, Document, alarms


def read_history(directory: Path, limit: int) -> list[Document]:
    """Newest first, without writing."""
    connection = sqlite3.connect(f"{(directory / FILE_NAME).absolute().as_uri()}?mode=ro", uri=True)
    try:
        return alarms(connection, "SELECT document FROM alarms ORDER BY rowid DESC LIMIT ?", limit)
    finally:
        connection.close()
