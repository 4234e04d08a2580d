"""A station's alarm history: from its database, or from its daemon for a user who may not read that."""

import sqlite3
from collections.abc import Callable
from typing import TypeVar

from stationd.cli.running import fetch_json
from stationd.cli.station import Station
from stationd.errors import InputError
from stationd.outputs.evidence.layouts import with_charts
from stationd.storage import history
from stationd.storage.database import Document
from stationd.storage.history import Selection

Result = TypeVar("Result")
_MOST_SERVED = 1000  # the routes' limit
_ID_LENGTH = 16


def read_alarms(station: Station, limit: int, selection: Selection, changes: bool) -> list[Document]:
    """Incidents, or with `changes` each firing and resolution. Newest first."""
    read = history.read_history if changes else history.read_incidents

    def served() -> list[Document] | None:
        latest = fetch_json(station.address, f"{'events' if changes else 'alarms'}?limit={_MOST_SERVED}")
        if not isinstance(latest, list):
            return None
        end = "time" if changes else "end_time"
        chosen = [each for each in latest if selection.takes(each, each[end])][:limit]
        if len(latest) == _MOST_SERVED and len(chosen) < limit and not selection.begins_after(latest[-1]):
            raise InputError(
                f"only the latest {_MOST_SERVED} alarms are open to you: run this again with sudo"
            )
        return chosen

    return _stored_or_served(station, lambda: read(station.directory, limit, selection), served)


def read_incident(station: Station, start: str) -> Document:
    """The one whose id begins so."""
    alarm_id = start if len(start) == _ID_LENGTH else _complete(station, start)
    # A running daemon has the latest points.
    incident = fetch_json(station.address, f"alarms/{alarm_id}")
    if isinstance(incident, dict) and incident.get("id") == alarm_id:
        return incident
    stored = _stored_or_served(
        station,
        lambda: history.read_incident(station.directory, alarm_id) or {},
        lambda: fetch_json(station.address, "status") and {},
    )
    if not stored:
        raise _unknown(station, start)
    return with_charts(stored)


def _complete(station: Station, start: str) -> str:
    def served() -> list[str] | None:
        latest = fetch_json(station.address, f"alarms?limit={_MOST_SERVED}")
        if not isinstance(latest, list):
            return None
        return [each["id"] for each in latest if each["id"].startswith(start)]

    found = _stored_or_served(station, lambda: history.ids_beginning(station.directory, start), served)
    if not found:
        raise _unknown(station, start)
    if len(found) > 1:
        raise InputError(
            f"the ids of {len(found)} alarms begin with {start}, such as {found[0]} and {found[1]}"
        )
    return found[0]


def _unknown(station: Station, start: str) -> InputError:
    return InputError(f"no alarm has the id {start}; `{station.invocation.command('events')}` lists them")


def _stored_or_served(
    station: Station, stored: Callable[[], Result], served: Callable[[], Result | None]
) -> Result:
    if station.closed:
        if (answer := served()) is None:
            raise InputError(f"no stationd answers at {station.address}: run this command again with sudo")
        return answer
    try:
        return stored()
    except sqlite3.Error as error:
        if station.service and (answer := served()) is not None:
            return answer
        raise station.unreadable("the history", error) from None
